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
from skbreaks.evaluation._common.null_model import NullModel
from skbreaks.evaluation._common.predictors import Predictors

ROWS = 200
TIME = np.arange(float(ROWS))[:, None]
QUICK = {"n_resamples": 2, "max_splits": 2, "random_state": 0}
TREE = DecisionTreeRegressor(max_depth=2, random_state=0)


def model_of(sample, horizon=1):
    return NullModel.of(sample, Predictors.of(sample), horizon)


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
    drawn = model_of(sample).simulate(sample, order)
    np.testing.assert_allclose(drawn.y, past[3:], atol=1e-8)
    np.testing.assert_allclose(drawn.X, rows, atol=1e-6)
    np.testing.assert_array_equal(X[:, 2], series[:-3])


def test_lags_that_would_explode_are_held_fixed():
    y = lfilter([1], [1, -1.05], noise(0, ROWS + 1))
    assert model_of(check_sample(y[:-1, None], y[1:])).feedback is None


def test_which_columns_are_persistent():
    time = TIME[:, 0]
    gappy = np.where(time % 7 == 0, np.nan, time)
    persistent = [time, 1e200 * time, time > 120, time + 58 * noise(0), gappy]
    others = [noise(1), time % 4 == 0, np.full(ROWS, 0.1), np.full(ROWS, np.nan)]
    sample = check_sample(np.column_stack(persistent + others), noise(2), numeric=False)
    assert Predictors.of(sample).persistent.tolist() == [True] * 5 + [False] * 4


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_with_text_reach_the_estimator_with_their_lags_rebuilt(library):
    lag, y = autoregression(0)
    X = pytest.importorskip(library).DataFrame({"kind": ["a", "b"] * 100, "lag": lag[:, 0]})
    sample = check_sample(X, y, numeric=False)
    drawn = model_of(sample).simulate(sample, np.arange(ROWS)[::-1])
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


@pytest.mark.parametrize(
    ("X", "y", "options", "words"),
    [
        (TIME, (TIME[:, 0] / 50) ** 2 + noise(0), {}, "curved"),
        (*trend(0), {"bootstrap": "rows"}, "Shuffling rows ignores"),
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


def test_a_target_that_leaves_its_range_is_resampled_by_rows():
    data = TIME / ROWS, np.random.default_rng(0).poisson(0.1 + TIME[:, 0] / 20)
    with pytest.raises(ValueError, match="bootstrap='rows'"):
        loss_stability_test(PoissonRegressor(), *data, bootstrap="residuals", **QUICK)
    result = loss_stability_test(PoissonRegressor(), *data, **QUICK)
    assert result.bootstrap == "rows"
    assert "far too small" in result.notes[0]


FILTERS = {
    "level": lambda y: y.cumsum(),
    "moving average": lambda y: y.rolling(28, min_periods=1).mean(),
    "exponential average": lambda y: 3 * y.ewm(alpha=0.1, adjust=False).mean() + 5,
}


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_of_past_y_is_rebuilt_from_the_resampled_y(name, horizon):
    def features(y):
        return FILTERS[name](pd.Series(np.r_[np.zeros(40), y])).shift(horizon).to_numpy()[40:, None]

    y = lfilter([1], [1, -0.3], noise(0))
    sample = check_sample(features(y), y)
    drawn = model_of(sample, horizon).simulate(sample, np.random.default_rng(1).permutation(ROWS))
    assert abs(np.corrcoef(drawn.y, y)[0, 1]) < 0.5
    np.testing.assert_allclose(drawn.X, features(drawn.y), atol=1e-7)


def test_a_predictor_that_responds_to_errors_keeps_that_link():
    errors = noise(0, ROWS + 1)
    x = lfilter([1], [1, -0.98], -0.9 * errors + 0.436 * noise(1, ROWS + 1))
    sample = check_sample(x[:-1, None], errors[1:])
    drawn = model_of(sample).simulate(sample, np.random.default_rng(2).permutation(ROWS))
    assert np.corrcoef(np.diff(drawn.X[:, 0]), drawn.y[:-1])[0, 1] == pytest.approx(-0.9, abs=0.05)


def test_a_curve_in_a_wandering_predictor_joins_the_model():
    x = autoregression(0)[0]
    model = model_of(check_sample(x, 0.2 * x[:, 0] ** 2 + noise(5)))
    assert np.corrcoef(model.residuals, noise(5))[0, 1] > 0.97


DAYS = pd.date_range("2015-01-01", periods=1461)
CYCLE = np.sin(2 * np.pi * np.arange(1461) / 365.25)


def test_yearly_cycles_stay_in_place_and_a_break_does_not():
    sample = check_sample(None, pd.Series(3 * CYCLE + (1 + 0.5 * CYCLE) * noise(0, 1461), DAYS))
    drawn = model_of(sample).simulate(sample, np.random.default_rng(1).permutation(1461))
    errors = drawn.y - 3 * CYCLE
    assert errors[CYCLE > 0.7].std() == pytest.approx(1.45, rel=0.15)
    assert errors[CYCLE < -0.7].std() == pytest.approx(0.55, rel=0.2)
    for change in (
        noise(0, 1461) * (1 + 2 * (DAYS > "2018-07")),
        noise(0, 1461) + 9 * (DAYS > "2018-07"),
    ):
        assert not model_of(check_sample(None, pd.Series(change, DAYS))).is_seasonal


def test_months_are_persistent_in_daily_data_and_delay_the_first_split():
    X = pd.DataFrame({"day": DAYS.day_of_week, "month": DAYS.month}, DAYS).astype("category")
    y = pd.Series(noise(0, 1461), DAYS)
    found = Predictors.of(check_sample(X, y, numeric=False))
    assert found.persistent.tolist() == [False] * 7 + [True] * 12
    X = pd.get_dummies(X, dtype=float)
    assert loss_stability_test(None, X, y, **QUICK).path.index[0] == DAYS[365]
    assert loss_stability_test(None, X.to_numpy(), y.to_numpy(), **QUICK).path.index[0] == 334
