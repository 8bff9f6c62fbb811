import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.signal import lfilter
from scipy.stats import binom
from sklearn.compose import make_column_transformer
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

from skbreaks._base.sample import check_sample
from skbreaks.evaluation import loss_stability_test
from skbreaks.evaluation._common.null_model import NullModel, persistent_columns

ROWS = 200
TIME = np.arange(float(ROWS))[:, None]
QUICK = {"n_resamples": 2, "max_splits": 2, "random_state": 0}
TREE = DecisionTreeRegressor(max_depth=2, random_state=0)


def noise(seed, n_rows=ROWS):
    return np.random.default_rng(seed).normal(size=n_rows)


def autoregression(seed, root=0.98, scale=1):
    shocks = noise(seed, 2 * ROWS)
    shocks[-ROWS // 2 :] *= scale
    y = lfilter([1], [1, -root], shocks)
    return y[-ROWS - 1 : -1, None], y[-ROWS:]


def trend(seed):
    return TIME, 0.02 * TIME[:, 0] + noise(seed)


def rejections(design, draws, **options):
    options = {"n_resamples": 9, "max_splits": 5, **options}
    return sum(
        loss_stability_test(None, *design(seed), random_state=seed, **options).pvalue <= 0.1
        for seed in range(draws)
    )


@pytest.mark.parametrize("design", [trend, lambda seed: autoregression(seed, 0.95)])
def test_residuals_hold_the_size_that_rows_lose(design):
    low, high = binom.interval(0.999, 150, 0.1)
    assert low <= rejections(design, 150) <= high
    assert rejections(design, 50, bootstrap="rows") > binom.interval(0.999, 50, 0.1)[1]


def test_residuals_have_power_against_noise_that_triples():
    found = rejections(lambda seed: autoregression(seed, 0.95, 3), 30, train_sizes=(0.3, 0.85))
    assert found > binom.interval(0.999, 30, 0.1)[1]


def test_a_resample_equals_a_simulation_row_by_row():
    series, x = lfilter([1], [1, -0.9], noise(0, ROWS + 3)), noise(1)
    X, y = np.column_stack([x, 100 * series[2:-1] + 7, series[:-3]]), series[3:]
    design = np.column_stack([np.ones(ROWS), X])
    coef = np.linalg.lstsq(design, y, rcond=None)[0]
    order = np.random.default_rng(2).permutation(ROWS)
    past, rows = list(series[:3]), []
    for t, residual in enumerate((y - design @ coef)[order]):
        rows.append([x[t], 100 * past[-1] + 7, past[-3]])
        past.append(coef @ [1, *rows[-1]] + residual)

    sample = check_sample(X, y)
    drawn = NullModel.of(sample).simulate(sample, order)
    np.testing.assert_allclose(drawn.y, past[3:], atol=1e-8)
    np.testing.assert_allclose(drawn.X, rows, atol=1e-6)
    np.testing.assert_array_equal(X[:, 2], series[:-3])


def test_lags_that_would_explode_are_held_fixed():
    y = lfilter([1], [1, -1.05], noise(0, ROWS + 1))
    assert NullModel.of(check_sample(y[:-1, None], y[1:])).lags == {}


def test_which_columns_are_persistent():
    time = TIME[:, 0]
    gappy = np.where(time % 7 == 0, np.nan, time)
    persistent = [time, 1e200 * time, time > 120, time + 58 * noise(0), gappy]
    others = [noise(1), time % 4 == 0, np.full(ROWS, 0.1), np.full(ROWS, np.nan)]
    sample = check_sample(np.column_stack(persistent + others), noise(2), numeric=False)
    assert persistent_columns(sample).tolist() == [True] * 5 + [False] * 4


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_with_text_reach_the_estimator_with_their_lags_rebuilt(library):
    lag, y = autoregression(0)
    X = pytest.importorskip(library).DataFrame({"kind": ["a", "b"] * 100, "lag": lag[:, 0]})
    sample = check_sample(X, y, numeric=False)
    drawn = NullModel.of(sample).simulate(sample, np.arange(ROWS)[::-1])
    np.testing.assert_allclose(drawn.X["lag"].to_numpy()[1:], drawn.y[:-1])
    np.testing.assert_array_equal(X["lag"].to_numpy(), lag[:, 0])
    encoder = make_column_transformer(
        (OneHotEncoder(sparse_output=False), ["kind"]), remainder="passthrough"
    )
    assert loss_stability_test(make_pipeline(encoder, TREE), X, y, **QUICK).bootstrap == "residuals"


def test_the_result_says_which_bootstrap_it_used():
    calm = noise(0)[:, None], noise(1)
    for estimator, (X, y), bootstrap in [
        (None, trend(0), "residuals"),
        (None, calm, "rows"),
        (None, (None, calm[1]), "rows"),
        (TREE, (sparse.csr_matrix(calm[0]), calm[1]), "rows"),
    ]:
        result = loss_stability_test(estimator, X, y, **QUICK)
        assert (result.bootstrap, result.notes) == (bootstrap, ())
        assert f"blocks of {result.block_size} {bootstrap}" in str(result)
    for X in calm[0], None:
        forced = loss_stability_test(None, X, calm[1], bootstrap="residuals", **QUICK)
        assert forced.bootstrap == "residuals"


LEVEL, NEXT = autoregression(0)


@pytest.mark.parametrize(
    ("X", "y", "options", "words"),
    [
        (LEVEL, NEXT, {}, "unit root"),
        (pd.DataFrame({"level": LEVEL[:, 0]}), NEXT - LEVEL[:, 0], {}, "errors (column 'level')"),
        (TIME, (TIME[:, 0] / 50) ** 2 + noise(0), {}, "curved"),
        (*trend(0), {"bootstrap": "rows"}, "shuffling rows ignores"),
        (*trend(0), {"method": "asymptotic"}, "asymptotic distribution ignores"),
        (None, noise(0), {"method": "asymptotic"}, "a few hundred rows"),
    ],
)
def test_a_doubtful_pvalue_carries_a_note(X, y, options, words):
    result = loss_stability_test(None, X, y, **QUICK, **options)
    (note,) = result.notes
    assert words in note
    assert words in " ".join(str(result).split())


def test_too_many_columns_for_residuals():
    X, y = np.random.default_rng(0).normal(size=(60, 40)).cumsum(axis=0), noise(1, 60)
    result = loss_stability_test(TREE, X, y, **QUICK)
    assert result.bootstrap == "rows"
    assert "far too small" in result.notes[0]
    with pytest.raises(ValueError, match="2 rows a coefficient"):
        loss_stability_test(TREE, X, y, bootstrap="residuals", **QUICK)


def test_a_target_that_leaves_its_range_names_the_way_out():
    counts = np.random.default_rng(0).poisson(0.1 + TIME[:, 0] / 20)
    with pytest.raises(ValueError, match="bootstrap='rows'"):
        loss_stability_test(PoissonRegressor(), TIME / ROWS, counts, **QUICK)
