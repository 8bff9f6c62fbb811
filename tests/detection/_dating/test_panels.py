import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

from skbreaks import BaiPerron, BreakAwareRegressor, detection
from skbreaks.windows import PostBreak
from tests.designs import broken_regression
from tests.detection.partitions import partitions


def panel(n_series=6, n_periods=40, at=25, size=2.0, common=0.0, seed=0):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2020", periods=n_periods)
    index = pd.MultiIndex.from_product([range(n_series), dates], names=["store", "date"])
    X = pd.DataFrame({"x": rng.normal(size=len(index))}, index)
    path = size * (np.arange(n_periods) >= at) + common * rng.normal(size=n_periods)
    return X, X["x"] + np.tile(path, n_series) + rng.normal(size=len(index))


def weighted_ssr(X, y, weights, regimes, breaking):
    changing = np.c_[np.ones(len(y)), X] if breaking == "all" else np.ones((len(y), 1))
    design = np.hstack([X, *(changing * (regimes == r)[:, None] for r in set(regimes))])
    design, y = design * weights[:, None] ** 0.5, y * weights**0.5
    return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=1e-10)[0]) ** 2)


@given(
    st.sampled_from([1, 3, 9]),
    st.booleans(),
    st.sampled_from([("all", 1), ("all", 2), ("all", 3), ("intercept", 1)]),
    st.integers(1, 2),
    st.integers(0, 10**6),
)
def test_equals_an_exhaustive_search_with_holes_and_weights(n_series, pooled, model, step, seed):
    (breaking, count), rng = model, np.random.default_rng(seed)
    X, y = panel(n_series, 16, at=9, seed=seed)
    kept = (rng.random(len(y)) < 0.8) | (np.arange(len(y)) < 16)
    X, y, weights = X[kept], y[kept], rng.uniform(0.5, 2, kept.sum())
    options = {"min_size": 4, "min_last_size": 3, "step": step, "breaking": breaking}
    dating = BaiPerron(count, max_breaks=count, pooled=pooled, **options).fit(X, y, weights)

    series, periods = y.index.codes
    groups = (
        [series == each for each in set(series)] if not pooled and n_series > 1 else [series >= 0]
    )
    weights = weights / weights.mean()
    if len(groups) > 1:
        for rows in groups:
            errors = y[rows] - LinearRegression().fit(X[rows], y[rows], weights[rows]).predict(
                X[rows]
            )
            weights[rows] /= np.sum(np.diff(errors) ** 2) / (2 * rows.sum())

    def cost(breaks):
        regimes = np.searchsorted(breaks, periods, side="right")
        data = X.to_numpy(), y.to_numpy(), weights, regimes
        return sum(weighted_ssr(*(each[rows] for each in data), breaking) for rows in groups)

    best = min(partitions(16, count, 4, 3, step), key=cost)
    assert dating.ssr_[count] == pytest.approx(cost(best))
    assert dating.breaks_.tolist() == [np.sum(periods < each) for each in best]
    assert dating.break_labels_.equals(y.index.levels[1][list(best)])


@pytest.mark.parametrize("pooled", [True, False])
@pytest.mark.parametrize("n_breaks", ["bic", "lwz", "robust"])
def test_the_order_of_rows_and_a_date_column_change_nothing(pooled, n_breaks):
    X, y = panel(common=0.5)
    dating = BaiPerron(n_breaks, pooled=pooled).fit(X, y)
    assert (dating.breaks_.tolist(), str(dating.break_labels_[0].date())) == ([150], "2020-01-26")
    order = np.random.default_rng(0).permutation(len(y))
    again = BaiPerron(n_breaks, pooled=pooled, time="date").fit(
        X.iloc[order].reset_index("date"), y.to_numpy()[order]
    )
    assert_allclose(again.ssr_, dating.ssr_)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(again)).summary(), dating.summary())
    assert dating.confidence_intervals()["lower"][0] % 6 == 0
    assert len(dating.plot().lines[0].get_xdata()) == 40


def test_each_series_has_its_own_coefficients_and_its_units_do_not_matter():
    X, y = panel(size=0)
    late = y.index.codes[1] >= 25
    y += 2.0 * late * (-1) ** y.index.codes[0]  # the shifts cancel in the pool
    assert BaiPerron("robust").fit(X, y).n_breaks_ == 0
    y[y.index.codes[0] == 1] *= 1e6
    X, y, late = X[:-17], y[:-17], late[:-17]  # the last series ends before the break
    dating = BaiPerron(pooled=False).fit(X, y)
    assert dating.breaks_.tolist() == [148]
    rows = late & (y.index.codes[0] == 1)
    alone = LinearRegression().fit(X[rows], y[rows])
    assert_allclose(
        dating.summary().loc[(1, 1), ["intercept", "x"]].tolist(), [alone.intercept_, *alone.coef_]
    )
    assert dating.coef_.shape == (6, 2, 1)
    assert np.isnan(dating.intercept_[5, 1])


@pytest.mark.parametrize("pooled", [True, False])
@pytest.mark.parametrize("n_breaks", ["bic", "robust"])
def test_common_shocks_are_not_breaks(pooled, n_breaks):
    dating = BaiPerron(n_breaks, pooled=pooled)
    found = [dating.fit(*panel(10, size=0, common=1, seed=seed)).n_breaks_ for seed in range(20)]
    assert np.count_nonzero(found) <= 4  # more has chance 0.003 at a rate of 5%


def test_many_series_date_a_break_in_the_last_two_periods():
    dating = BaiPerron(min_last_size="2D").fit(*panel(200, at=38, size=0.5))
    assert dating.breaks_.tolist() == [200 * 38]


def test_rows_of_zero_weight_are_absent():
    X, y = broken_regression(120, at=0.75, size=3)
    weights = 1.0 * ((np.arange(120) < 40) | (np.arange(120) >= 60))
    dating = BaiPerron().fit(X, y + 50 * (1 - weights), sample_weight=weights)
    without = BaiPerron().fit(X[weights > 0], y[weights > 0])
    assert_allclose(dating.ssr_, without.ssr_)
    assert dating.breaks_.tolist() == dating.break_labels_.tolist() == [without.breaks_[0] + 20]
    assert dating.confidence_intervals().equals(without.confidence_intervals() + 20)
    assert dating.summary()[["first", "last"]].to_numpy().tolist() == [[0, 89], [90, 119]]


@pytest.mark.parametrize("options", [{}, {"breaking": [0]}, {"fit_intercept": False}])
def test_weighted_coefficients_are_weighted_least_squares(options):
    (X, y), weights = broken_regression(80, 1, size=3), np.random.default_rng(0).uniform(1, 5, 80)
    dating = BaiPerron(1, **options).fit(X + 2, y, weights)
    late = np.arange(80)[:, None] >= dating.breaks_[0]
    design = np.c_[(X + 2) * late, (X + 2) * ~late, late * (not options)]
    model = LinearRegression(fit_intercept=options.get("fit_intercept", True)).fit(
        design, y, weights
    )
    assert_allclose(dating.coef_[::-1, 0], model.coef_[:2])
    assert dating.intercept_[0] == pytest.approx(model.intercept_)


def test_a_duration_is_its_number_of_periods():
    dating = BaiPerron(min_size="1W", step=pd.Timedelta(days=5)).fit(*panel())
    assert dating.min_size_ == 7
    assert_allclose(dating.ssr_, BaiPerron(min_size=7, step=5).fit(*panel()).ssr_)


@pytest.mark.parametrize(
    "call",
    [
        detection.sup_wald_test,
        detection.multiple_break_test,
        detection.cusum_test,
        detection.qll_test,
        detection.forecast_break_test,
        lambda X, y: detection.chow_test(X, y, 0.5),
        BaiPerron("sequential").fit,
    ],
)
def test_the_tests_on_coefficients_say_why_they_reject_a_panel(call):
    with pytest.raises(ValueError, match="common to the series"):
        call(*panel())


def test_own_coefficients_need_to_know_the_series():
    X, y = panel()
    with pytest.raises(ValueError, match="each row's series"):
        BaiPerron(pooled=False).fit(X.droplevel(0), y.droplevel(0))


@pytest.mark.parametrize("breaks", [None, [25], ["2020-01-26"], BaiPerron(pooled=False)])
def test_a_strategy_dates_a_panel_without_its_excluded_periods(breaks):
    X, y = panel()
    y += 20.0 * np.isin(y.index.codes[1], range(8, 16))
    model = BreakAwareRegressor(window=PostBreak(breaks), exclude=[("2020-01-09", "2020-01-16")])
    assert model.fit(X, y).breaks_.tolist() == [150]
