import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BreakAwareRegressor, DensityRegressor, backtest, make_lagged
from skbreaks._time.axis import TimeAxis
from skbreaks.forecasting._online_errors import track_errors
from skbreaks.metrics import make_crps_scorer
from skbreaks.model_selection import RecursiveSplit
from tests.forecasting.test_combiner import WAIVED
from tests.forecasting.test_updates import dated

ZERO = FrozenEstimator(DummyRegressor(strategy="constant", constant=0.0).fit([[0]], [0.0]))


def online(estimator=ZERO, **options):
    return DensityRegressor(estimator, calibration="online", **options)


def pits(errors, first, horizon=1):
    """Each later error's PIT, under the distribution of ``horizon`` periods before."""
    state = track_errors(errors[:first], None, TimeAxis(first), ("normal", None), horizon, 1e-12)
    values = []
    for t in range(first, len(errors) - horizon + 1):
        values.append(state.distribution().cdf(errors[t + horizon - 1]))
        state = state.updated(errors[t : t + 1], None, TimeAxis(1))
    return np.array(values)


@parametrize_with_checks([online(None)], expected_failed_checks=lambda _: WAIVED)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("horizon", [1, 4])
def test_each_quantile_of_skewed_and_overlapping_errors_is_right(horizon):
    shocks = np.random.default_rng(0).exponential(size=2100) - 1
    values = pits(np.convolve(shocks, np.ones(horizon), "valid"), 100, horizon)
    levels = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    error = np.sqrt(levels * (1 - levels) * horizon / len(values))
    assert (np.abs((values[:, None] <= levels).mean(axis=0) - levels) < 3 * error).all()


def test_coverage_recovers_after_the_noise_doubles():
    draws = np.random.default_rng(0).normal(size=(16, 110)) * np.repeat([1, 2], [60, 50])
    assert np.mean([np.abs(pits(errors, 60) - 0.5) < 0.45 for errors in draws]) > 0.8


@pytest.mark.parametrize(("shift", "factor"), [(50.0, 1.0), (0.0, 1e6), (0.0, 0.1)])
def test_the_interval_follows_a_large_break_and_is_sharp_again(shift, factor):
    noise = np.random.default_rng(0).normal(size=500)
    model = online().fit(None, noise[:100]).partial_fit(None, shift + factor * noise[100:])
    ends = (model.predict_interval(None)[0] - shift) / factor
    assert_allclose(ends, [-1.645, 1.645], atol=0.9)


def test_misses_on_one_side_stretch_that_side():
    noise = np.random.default_rng(0).normal(size=300)
    spiky = np.where((np.arange(300) > 240) & (np.arange(300) % 5 == 0), 4.0, noise)
    calm, after = (online().fit(None, y).predict_interval(None)[0] for y in (noise, spiky))
    assert after[1] / calm[1] > 1.5 * after[0] / calm[0]


@pytest.mark.parametrize("distribution", ["normal", "t", "empirical"])
def test_the_methods_describe_one_distribution(distribution):
    y = np.random.default_rng(0).standard_t(3, size=90) + np.repeat([0, 8], [80, 10])
    model = online(distribution=distribution).fit(None, y[:60]).partial_fit(None, y[60:])
    levels = np.r_[1e-9, 1e-4, np.linspace(0.01, 0.99, 99), 1 - 1e-4, 1 - 1e-9]
    quantiles = model.predict_quantiles(None, levels)[0]
    assert (np.diff(quantiles) > 0).all()
    assert_allclose(model.predict_cdf(None, quantiles), levels, rtol=1e-7)
    assert_allclose(model.predict_interval(None, 0.8)[0], quantiles[[11, 91]])
    draws = model.sample(None, 20_000, random_state=0)[0]
    assert_allclose(np.mean(draws[:, None] <= quantiles, axis=0), levels, atol=0.015)
    grid = (np.arange(20_000) + 0.5) / 20_000
    gaps = 5.0 - model.predict_quantiles(None, grid)[0]
    pinball = np.mean(2 * gaps * (grid - (gaps < 0)))
    assert -make_crps_scorer()(model, None, [5.0]) == pytest.approx(pinball, rel=1e-3)


@pytest.mark.parametrize("wild_at", [5, 70, 110])
@pytest.mark.parametrize("distribution", ["normal", "empirical"])
def test_one_wild_outcome_does_not_wreck_the_intervals(wild_at, distribution):
    y = np.random.default_rng(0).normal(size=130)
    widths = []
    for outcomes in (y, np.where(np.arange(130) == wild_at, 1e9, y)):
        model = online(distribution=distribution).fit(None, outcomes[:100])
        model.partial_fit(None, outcomes[100:])
        widths.append(np.array([np.ptp(model.predict_interval(None, c)) for c in (0.9, 0.99)]))
    assert (widths[1] / widths[0] < [1.3, 2]).all()


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_do_not_matter(unit):
    y = np.random.default_rng(0).normal(size=60)
    models = (online().fit(None, u * y[:40]).partial_fit(None, u * y[40:]) for u in (1, unit))
    plain, scaled = (model.predict_interval(None) for model in models)
    assert_allclose(scaled / unit, plain)


@pytest.mark.parametrize("level", [0.0, 5.0])
@pytest.mark.parametrize("distribution", ["normal", "t", "empirical"])
def test_it_recovers_from_a_perfect_fit(level, distribution):
    model = online(None, distribution=distribution).fit(None, np.full(40, level))
    assert_allclose(model.predict_interval(None), level, atol=1e-9)
    model.partial_fit(None, level + np.random.default_rng(0).normal(size=40))
    assert 2 < np.ptp(model.predict_interval(None)) < 10


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("inner", [LinearRegression(), BreakAwareRegressor(window="full")], ids=str)
def test_fit_starts_from_errors_of_forecasts_from_earlier_rows(inner, horizon):
    X, y = dated(50)
    errors = online(inner, horizon=horizon).fit(X, y).errors_
    first = 50 - len(errors)
    for row in (first, 41, 42, 49):
        origin = row if hasattr(inner, "partial_fit") else 42 if row >= 42 else first
        known = LinearRegression().fit(X[: origin - horizon + 1], y[: origin - horizon + 1])
        assert errors[y.index[row]] == pytest.approx(y.iloc[row] - known.predict(X.iloc[[row]])[0])


def test_the_horizon_of_the_data_or_of_the_estimator_is_used():
    series = pd.Series(np.random.default_rng(0).normal(size=50).cumsum())
    X, y = make_lagged(series, lags=1, horizon=3)
    plain, inner = (X.to_numpy(), y.to_numpy()), BreakAwareRegressor(window="full", horizon=3)
    for estimator, data in ((None, (X, y)), (inner, plain)):
        told = online(estimator, horizon=3).fit(*plain)
        assert online(estimator).fit(*data).scale_ == pytest.approx(told.scale_)
    assert online(None).fit(*plain).scale_ != pytest.approx(online(None).fit(X, y).scale_)


def test_early_rows_may_lack_a_category():
    X = pd.DataFrame({"kind": np.where(np.arange(120) % 70 == 69, "new", "old")})
    model = online(make_pipeline(OneHotEncoder(), LinearRegression()))
    assert len(model.fit(X, np.random.default_rng(0).normal(size=120)).errors_) == 24


def test_a_backtest_without_updates_uses_the_online_distribution_too():
    X, y = dated(50)
    run = backtest(online(None), X, y, cv=RecursiveSplit(48))
    assert run.pit.iloc[0] == pytest.approx(
        online(None).fit(X[:48], y[:48]).predict_cdf(X[48:49], y[48:49])[0]
    )


def test_static_calibration_says_how_to_get_updates():
    X, y = dated(30)
    model = DensityRegressor().fit(X[:25], y[:25])
    assert not hasattr(model, "partial_fit")
    with pytest.raises(TypeError, match='calibration="online"'):
        backtest(model, X, y, cv=RecursiveSplit(25), update=True)
    with pytest.raises(ValueError, match="Call fit once more"):
        model.set_params(calibration="online").partial_fit(X[25:], y[25:])
    for name, value in (("calibration", "adaptive"), ("horizon", 0)):
        with pytest.raises(ValueError, match=name):
            DensityRegressor(**{name: value}).fit(X, y)
