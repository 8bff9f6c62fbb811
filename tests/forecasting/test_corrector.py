import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, PoissonRegressor, QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BreakAwareRegressor, ForecastCorrector, backtest, make_lagged
from skbreaks.metrics import Pinball
from skbreaks.model_selection import FixedSplit
from tests._base.test_plain import through_skops
from tests.forecasting.test_updates import BAD_BATCHES, updated
from tests.panels import make_panel

TREE = DecisionTreeRegressor(max_depth=3, random_state=0)
MEDIAN = ForecastCorrector(loss="absolute_error")


def daily(n=300, shift=0.0, scale=1.0, ar=0.0, seed=0, freq="D"):
    """The relation changes after two thirds of the rows."""
    rng, days = np.random.default_rng(seed), pd.date_range("2020", periods=n, freq=freq)
    X, noise = pd.DataFrame(rng.normal(size=(n, 2)), days, ["a", "b"]), rng.normal(size=n)
    for t in range(1, n):
        noise[t] += ar * noise[t - 1]
    later = np.arange(n) >= 2 * n // 3
    return X, (3 * X["a"] * np.where(later, scale, 1.0) + shift * later + noise).rename("y")


def online(model, X, y, first, horizon=1):
    cv = FixedSplit(first, horizon=horizon)
    return backtest(model, X, y, cv=cv, update=True, in_sample=False).predictions.to_numpy()


@parametrize_with_checks([ForecastCorrector(), ForecastCorrector(TREE)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("change", [{"shift": 8.0}, {"scale": 0.2}, {"ar": 0.9}], ids=str)
def test_it_comes_near_the_noise_after_a_change(change):
    X, y = daily(**change)
    plain = LinearRegression().fit(X[:190], y[:190]).predict(X[220:])
    errors = y[220:] - online(ForecastCorrector(), X, y, 190)[30:]
    assert np.mean((y[220:] - plain) ** 2) > 3
    assert np.mean(errors**2) < 1.5


def test_it_starts_as_the_identity_and_stays_near_it_on_stable_data():
    X, y = daily(50, shift=9.0)
    model, later = ForecastCorrector().fit(X, y), X.shift(50, "D")
    assert_array_equal(model.predict(later), model.estimator_.predict(later))
    gaps = []
    for seed in range(30):
        X, y = daily(seed=seed)
        model = updated(ForecastCorrector(), X[:-1], y[:-1], [200])
        gaps.append(model.predict(X[-1:]) - model.estimator_.predict(X[-1:]))
    assert 0 < np.mean(np.square(gaps)) < 0.02  # of the noise's variance


def test_it_makes_six_fits_and_none_of_a_frozen_model(monkeypatch):
    (X, y), fits, fit = daily(), [], DecisionTreeRegressor.fit
    frozen = FrozenEstimator(clone(TREE).fit(X[:50], y[:50]))
    monkeypatch.setattr(DecisionTreeRegressor, "fit", lambda *a: fits.append(1) or fit(*a))
    updated(ForecastCorrector(frozen), X[50:], y[50:], [100])
    assert not fits
    updated(ForecastCorrector(TREE), X, y, [200, 250])
    assert len(fits) == 6


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("model", [ForecastCorrector(TREE), MEDIAN], ids=repr)
def test_rows_batches_and_storing_give_the_same_model(model, horizon):
    X, y = daily(160, shift=5.0, ar=0.5)
    kept = np.random.default_rng(horizon).random(160) > 0.15
    X, y, later = X[kept], y[kept], X[:5].shift(160, "D")
    model = clone(model).set_params(horizon=horizon)
    whole = updated(model, X, y, [90]).explain(later)
    assert whole["latest_error"].any()
    for edges, between in [
        (range(90, len(y)), lambda m: m),
        ([90, 101, 102], lambda m: pickle.loads(pickle.dumps(m))),
        ([90, 110], through_skops),
    ]:
        assert_allclose(updated(model, X, y, edges, between=between).explain(later), whole)


def test_for_a_frozen_model_updates_equal_one_fit():
    X, y = daily(shift=5.0, ar=0.5)
    model = ForecastCorrector(FrozenEstimator(LinearRegression().fit(X[:50], y[:50])))
    ours = updated(model, X[50:-3], y[50:-3], [1, 2, 100])
    for weights in (None, np.full(247, 2.0)):
        model.fit(X[50:-3], y[50:-3], weights)
        assert_allclose(ours.predict(X[-3:]), model.predict(X[-3:]))


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("model", [ForecastCorrector(), MEDIAN], ids=repr)
def test_no_outcome_is_used_before_it_is_known(model, horizon):
    (X, y), model = daily(130, ar=0.8), clone(model).set_params(horizon=horizon)
    changed = y + (np.arange(130) >= 115)
    one, other = (online(model, X, each, 100, horizon) for each in (y, changed))
    assert_array_equal(one[:16], other[:16])  # the forecast of row 114 + horizon is the 16th
    assert one[16] != other[16]


@pytest.mark.parametrize("horizon", [1, 3])
def test_overlapping_errors_are_not_learned_from_early(horizon):
    """They are correlated up to lag horizon - 1 only, so no honest correction can use them."""
    shocks = np.random.default_rng(0).normal(size=3000)
    y = np.convolve(shocks, np.ones(horizon), "valid")
    frozen = FrozenEstimator(DummyRegressor(strategy="constant", constant=0.0).fit(y[:, None], y))
    stack = ForecastCorrector(frozen, horizon=horizon).fit(y[:, None], y)._correction.stack
    assert stack.model_losses.min() > 0.9 * stack.model_losses[0]


def test_the_horizon_of_the_data_or_of_the_estimator_holds():
    X, y = make_lagged(daily()[1], lags=2, horizon=4)
    assert ForecastCorrector().fit(X, y).horizon_ == 4
    assert ForecastCorrector(BreakAwareRegressor(horizon=5)).fit(X, y).horizon_ == 5


@pytest.mark.parametrize("freq", ["D", "B", "MS", "6h"])
def test_the_latest_error_fades_with_the_date(freq):
    X, y = daily(ar=0.8, freq=freq)
    model = ForecastCorrector().fit(X[:250], y[:250])
    table = model.explain(X[250:])
    fading = table["latest_error"].to_numpy()
    assert_allclose(fading[1:4] / fading[:3], fading[1] / fading[0])
    assert 0.5 < fading[1] / fading[0] < 0.9
    assert_allclose(table["forecast"], model.predict(X[250:]))
    assert_allclose(model.predict(X[250:][::-7]), table["forecast"][::-7])
    assert_array_equal(model.predict(X[:250]), model.estimator_.predict(X[:250]))


def test_the_level_fades_too_but_slowly():
    X, y = daily(shift=8.0)
    rows = X.iloc[[0, 0]].set_axis(y.index[-1] + pd.to_timedelta([1, 57], "D"))
    table = updated(ForecastCorrector(), X, y, [190]).explain(rows)
    assert_allclose(table["level_and_scale"], [8.0, 4.0], rtol=0.1)


def test_undated_rows_follow_one_another_also_in_a_pipeline():
    X, y = daily(ar=0.8)
    dated = ForecastCorrector().fit(X[:250], y[:250]).predict(X[250:])
    plain = ForecastCorrector().fit(X.to_numpy()[:250], y.to_numpy()[:250])
    assert_allclose(plain.predict(X.to_numpy()[250:]), dated)
    piped = make_pipeline(StandardScaler(), ForecastCorrector()).fit(X[:250], y[:250])
    assert_allclose(piped.predict(X[250:]), dated)


def test_a_quantile_model_stays_one_through_a_break():
    X, y = daily(900, shift=-8.0)
    forecasts = online(ForecastCorrector(QuantileRegressor(quantile=0.9, alpha=0)), X, y, 400)
    covered = y[400:].to_numpy() <= forecasts
    for part in (covered[:200], covered[230:]):
        assert abs(part.mean() - 0.9) < 3 * np.sqrt(0.09 / len(part))
    assert Pinball(0.9)(y[630:], forecasts[230:]).mean() < 1.25 * 0.1755  # the normal's own


def test_counts_are_not_forecast_below_zero():
    rng, (X, _) = np.random.default_rng(0), daily()
    y = pd.Series(rng.poisson(np.exp(2 + X["a"]) * np.repeat([1, 0.02], [220, 80])), X.index)
    forecasts = online(ForecastCorrector(PoissonRegressor(alpha=0)), X, y, 200)
    assert forecasts.min() > 0
    assert forecasts[40:].mean() < 0.1 * forecasts[:20].mean()


@pytest.mark.parametrize("size", [30, 1e9])
@pytest.mark.parametrize("model", [ForecastCorrector(), MEDIAN], ids=repr)
def test_one_wild_outcome_does_not_wreck_later_forecasts(model, size):
    X, y = daily(shift=4.0, ar=0.5)
    wild = y.mask(np.arange(300) == 270, size)
    assert np.mean((online(model, X, y, 260) - online(model, X, wild, 260)) ** 2) < 0.1


class Looped(ForecastCorrector):
    """A subclass gets no shortcut."""


def with_gaps():
    X, y = daily(130, shift=5.0, ar=0.5, freq="B")
    kept = np.arange(130) % 11 != 5
    return X[kept], y[kept] + 9


@pytest.mark.parametrize("options", [{"estimator": TREE}, {"loss": "absolute_error"}], ids=str)
@pytest.mark.parametrize(
    "data",
    [with_gaps(), [each.to_numpy() for each in with_gaps()], make_panel(3, 100, 3.0, holes=0.3)],
    ids=["gaps", "arrays", "panel"],
)
def test_a_backtest_in_one_pass_equals_the_loop(data, options, monkeypatch):
    expected = online(Looped(**options), *data, 0.8)
    monkeypatch.setattr(ForecastCorrector, "partial_fit", lambda *_: pytest.fail("It looped."))
    assert_allclose(online(ForecastCorrector(**options), *data, 0.8), expected)


def test_absent_rows_teach_nothing():
    (X, y), episode = daily(ar=0.5), np.isin(np.arange(290), [*range(200, 215), 280])
    spoiled, weights = y[:290].mask(episode, 50.0), 1.0 - episode
    dates = [("2020-07-19", "2020-08-02"), ("2020-10-07", "2020-10-07")]
    excluding = ForecastCorrector(BreakAwareRegressor(window="full", exclude=dates))
    expected = updated(ForecastCorrector(), X[:290], y[:290], [250], weights).predict(X[290:])
    for model, given in [(ForecastCorrector(), weights), (excluding, None)]:
        assert_allclose(updated(model, X[:290], spoiled, [250], given).predict(X[290:]), expected)


@BAD_BATCHES
def test_a_bad_batch_is_named_and_changes_nothing(spoil, message):
    X, y = daily(80, shift=5.0)
    model = ForecastCorrector(TREE).fit(X[:70], y[:70])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(*spoil(X[70:], y[70:]))
    assert pickle.dumps(model) == before


def test_its_memory_does_not_grow():
    X, y = daily(3000)
    sizes = [len(pickle.dumps(updated(MEDIAN, X[:n], y[:n], [200, n - 1]))) for n in (900, 3000)]
    assert sizes[1] <= sizes[0] + 16


def persistent_panel():
    """Each shop has a level of its own, which the model does not know, and all shift."""
    X, y = make_panel(8, 120, shift=3.0, holes=0.1)
    y = y + y.index.get_level_values("shop").to_numpy() - 3.5
    last = X.index.get_level_values("month") == "2019-12"
    return X, y, last


def test_a_panel_gets_a_common_correction_and_each_series_own_error():
    X, y, last = persistent_panel()
    early = X.index.get_level_values("month") < "2016"
    model = ForecastCorrector().fit(X[early], y[early])
    rest = np.random.default_rng(0).permutation(np.flatnonzero(~early & ~last))
    table = model.partial_fit(X.iloc[rest], y.iloc[rest]).explain(X[last])
    assert_allclose(table["level_and_scale"], 3.0, atol=1.0)
    assert np.corrcoef(table["latest_error"], table.index.get_level_values("shop"))[0, 1] > 0.9
    assert_allclose(through_skops(model).predict(X[last]), table["forecast"])
    unknown = X[last].rename(index=lambda shop: shop + 100, level="shop")
    assert not model.explain(unknown)["latest_error"].any()
    assert not model.explain(X[last].reset_index(drop=True))["latest_error"].any()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_columns_may_name_the_dates_and_the_series(frame):
    X, y, last = persistent_panel()
    expected = ForecastCorrector().fit(X[~last], y[~last]).predict(X[last])
    flat = X.reset_index().assign(month=lambda table: table["month"].dt.to_timestamp())
    linear = make_pipeline(make_column_transformer(("passthrough", ["a", "b"])), LinearRegression())
    model = ForecastCorrector(linear, time="month", series="shop")
    train, test = (
        frame({k: v.to_numpy() for k, v in flat[rows].items()}) for rows in (~last, last)
    )
    assert_allclose(model.fit(train, y[~last].to_numpy()).predict(test), expected)
    with pytest.raises(ValueError, match="series names 'store'"):
        model.set_params(series="store").fit(train, y[~last].to_numpy())
