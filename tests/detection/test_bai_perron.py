import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BaiPerron
from skbreaks._numerics.dating import partitions as kernel
from skbreaks.datasets import load_nile
from skbreaks.exceptions import ShortSampleWarning
from tests.designs import DEFICIENT, broken_regression
from tests.detection.partitions import STRUCCHANGE, best_partition, load_reference, ssr_at

POSITIONS = ["lower", "break", "upper"]


@pytest.mark.parametrize("name", STRUCCHANGE)
def test_equals_strucchange(shared_file, name):
    X, y, outputs = load_reference(shared_file, name)
    r = outputs["breakpoints"]
    dating = BaiPerron(min_size=r["h"], max_breaks=len(r["by_m"]) - 1).fit(X, y)
    assert dating.min_size_ == r["min_segment"]
    assert [dating.breaks_for(each["m"]).tolist() for each in r["by_m"]] == [
        each["breakpoints"] for each in r["by_m"]
    ]
    assert_allclose(dating.ssr_, [each["RSS_qr_refit"] for each in r["by_m"]], rtol=1e-11)
    assert_allclose(dating.bic_, [each["BIC"] for each in r["by_m"]], rtol=1e-9)
    assert dating.breaks_.tolist() == r["chosen_breakpoints"]
    assert_allclose(np.c_[dating.intercept_, dating.coef_], r["segment_coef"], rtol=1e-9)
    options = {"confint": {}, "confint_homogeneous": {"homogeneous": True}}
    options["confint_m2"] = {"n_breaks": 2}
    for key in ["confint_m2", *(options if dating.n_breaks_ else [])]:
        intervals = dating.confidence_intervals(**options[key])[POSITIONS]
        assert_array_equal(intervals, np.clip(r[key]["rows"], 1, len(y) - 1))


@given(
    st.integers(8, 22),
    st.integers(0, 2),
    st.integers(1, 6),
    st.integers(1, 6),
    st.integers(1, 3),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_equals_an_exhaustive_search(n, k, size, last_size, step, intercept, seed):
    X, y = broken_regression(n, k, seed=seed)
    intercept = intercept or not k
    sizes = {"min_size": size, "min_last_size": last_size, "step": step}
    dating = BaiPerron(max_breaks=3, fit_intercept=intercept, **sizes).fit(X if k else None, y)
    design = np.c_[np.ones((n, int(intercept))), X]
    best = [best_partition(design, y, m, size, last_size, step)[0] for m in range(4)]
    assert_allclose(dating.ssr_, [ssr for ssr in best if ssr < np.inf], atol=1e-9)
    for m, ssr in enumerate(dating.ssr_):
        assert ssr_at(design, y, dating.breaks_for(m)) == pytest.approx(ssr, abs=1e-9)


@pytest.mark.parametrize("name", DEFICIENT)
def test_unidentified_coefficients(name):
    X, y = broken_regression(36)
    X = DEFICIENT[name](X)
    dating = BaiPerron(2, max_breaks=2, min_size=8).fit(X, y)
    ssr, breaks = best_partition(np.c_[np.ones(36), X], y, 2, 8)
    assert dating.breaks_.tolist() == breaks
    assert dating.ssr_[2] == pytest.approx(ssr)
    last = LinearRegression().fit(X[breaks[1] :], y[breaks[1] :])
    assert_allclose(dating.coef_[-1], last.coef_, atol=1e-9)


@pytest.mark.parametrize(("size", "step"), [(4, 1), (70, 1), (5, 2)])
def test_blocks_of_starts_join_up(monkeypatch, size, step):
    """More starts than one block holds, against the programme on a full table of SSRs."""
    monkeypatch.setattr(kernel, "_STEPS_PER_CALL", 1)
    n = 290
    X, y = broken_regression(n, 1, size=0.2)
    sums = np.cumsum(np.c_[np.ones(n), X, y, X**2, X[:, 0] * y, y**2], axis=0)
    sums = np.r_[np.zeros((1, 6)), sums][::step]
    count, x, t, xx, xt, tt = (sums[None] - sums[:, None]).transpose(2, 0, 1)
    with np.errstate(all="ignore"):
        cost = tt - t * t / count - (xt - x * t / count) ** 2 / (xx - x * x / count)
    cost[count < size] = np.inf
    best, expected = cost[0], []
    for _ in range(4):
        expected.append(best[-1])
        best = (best[:, None] + cost).min(axis=0)
    assert_allclose(BaiPerron(max_breaks=3, min_size=size, step=step).fit(X, y).ssr_, expected)


@pytest.mark.parametrize("breaking", ["intercept", [0], ["intercept", 1]])
@pytest.mark.parametrize("seed", range(4))
def test_partial_change_equals_an_exhaustive_search(breaking, seed):
    X, y = broken_regression(30, size=0.7, seed=seed)
    design = np.c_[np.ones(30), X + 3]
    changes = np.isin(["intercept", "0", "1"], np.array(breaking, dtype=str))
    dating = BaiPerron(2, max_breaks=3, min_size=5, breaking=breaking).fit(X + 3, y)
    for m in (1, 2, 3):
        ssr, breaks = best_partition(design[:, changes], y, m, 5, fixed=design[:, ~changes])
        assert dating.breaks_for(m).tolist() == breaks
        assert dating.ssr_[m] == pytest.approx(ssr)
    coef = np.c_[dating.intercept_, dating.coef_]
    assert_allclose(np.ptp(coef[:, ~changes], axis=0), 0, atol=1e-12)
    fitted = (design * coef[np.searchsorted(dating.breaks_, range(30), side="right")]).sum(axis=1)
    assert np.sum((y - fitted) ** 2) == pytest.approx(dating.ssr_[2])


def test_lwz_on_the_real_interest_rate(shared_file):
    _, y, _ = load_reference(shared_file, "realint")
    dating = BaiPerron("lwz").fit(None, y)
    assert dating.n_breaks_ == 2  # Bai and Perron (2003), table 1
    assert dating.lwz_[2] == pytest.approx(
        np.log(455.95018 / 98) + 5 * 0.299 * np.log(103) ** 2.1 / 103
    )


@pytest.mark.parametrize("n_breaks", ["bic", "lwz", "robust"])
@pytest.mark.parametrize("breaking", ["all", "intercept"])
@pytest.mark.parametrize("level", [0.0, 0.1, 1e9])
def test_no_noise(n_breaks, breaking, level):
    X = np.random.default_rng(0).normal(size=(100, 1))
    dating, step = BaiPerron(n_breaks, breaking=breaking), np.arange(100) >= 37
    for predictors, slope in ((None, 0.0), (X, 0.0), (X, 0.3)):
        y = level + slope * X[:, 0]
        assert dating.fit(predictors, y).n_breaks_ == 0
        assert dating.fit(predictors, y + step).breaks_.tolist() == [37]
        assert dating.confidence_intervals().to_numpy().tolist() == [[37, 37, 37]]


def test_a_small_shift_is_found_beside_a_vast_one():
    t = np.arange(200)
    y = np.random.default_rng(0).normal(size=200) + 1e10 * (t >= 60) + 8 * (t >= 141)
    assert BaiPerron().fit(None, y).breaks_.tolist() == [60, 141]


def test_a_late_break_needs_the_shorter_last_regime():
    X, y = broken_regression(200, at=0.97, size=8)
    assert BaiPerron(1).fit(X, y).breaks_[0] <= 170
    assert BaiPerron(min_last_size=5).fit(X, y).breaks_.tolist() == [194]


def test_too_little_room():
    X, y = broken_regression(30)
    assert BaiPerron(min_size=16).fit(X, y).n_breaks_ == 0
    assert len(BaiPerron(min_size=10).fit(X, y).ssr_) == 3
    with pytest.raises(ValueError, match="room for at most 2"):
        BaiPerron(3, min_size=10).fit(X, y)
    with pytest.raises(ValueError, match=r"min_size=31 .* n_samples=30"):
        BaiPerron(min_size=31).fit(X, y)
    with pytest.warns(ShortSampleWarning, match="no room"):
        assert BaiPerron().fit(X[:13], y[:13]).n_breaks_ == 0
    with pytest.raises(ValueError, match="at most 2 break"):
        BaiPerron(min_size=10).fit(X, y).breaks_for(3)


def test_a_search_that_cannot_finish_raises():
    y = np.arange(2_000_000.0) >= 1_200_000
    with pytest.raises(ValueError, match="step=k"):
        BaiPerron().fit(None, y)
    assert BaiPerron(step=40).fit(None, y[::10_000]).breaks_.tolist() == [120]


@pytest.mark.parametrize(
    "bad",
    [{"n_breaks": "aic"}, {"n_breaks": -1}, {"max_breaks": 1.5}, {"min_size": 0}, {"step": 0}],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        BaiPerron(**bad).fit(*broken_regression())


def test_an_interval_for_no_change_is_unavailable():
    y = pd.Series(1.0, pd.period_range("2000", periods=40, freq="Y"))
    dating = BaiPerron(1).fit(None, y)
    assert dating.confidence_intervals()[["lower", "upper_label"]].isna().all(axis=None)
    assert dating.summary()["earliest"].isna().all()


@pytest.mark.parametrize(("rho", "robust"), [(0.0, False), (0.5, True)])
def test_intervals_cover_the_date(rho, robust):
    rng, draws, covered = np.random.default_rng(0), 200, 0
    for _ in range(draws):
        y = lfilter([1 - rho], [1, -rho], rng.normal(size=400)) + 0.8 * (np.arange(400) >= 200)
        dating = BaiPerron(1, max_breaks=1).fit(None, y)
        lower, _, upper = dating.confidence_intervals(0.9, robust=robust).iloc[0]
        covered += lower <= 200 <= upper
    assert abs(covered / draws - 0.9) < 3 * np.sqrt(0.09 / draws)


def test_summary_has_a_row_for_each_regime():
    summary = BaiPerron().fit(None, load_nile()).summary()
    spans = summary.loc[1, ["first", "last", "n_rows", "earliest", "latest"]]
    assert list(map(str, spans)) == ["1899", "1970", "72", "1896", "1903"]
    assert summary["sigma"][0] == pytest.approx(load_nile()[:28].std(ddof=0))
    assert list(BaiPerron().fit(*broken_regression()).summary())[-3:] == ["intercept", "x0", "x1"]


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@parametrize_with_checks([BaiPerron()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)
