import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression, Ridge

from skbreaks import BreakAwareRegressor, backtest
from skbreaks._numerics import adaptive
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.windows import Adaptive
from tests.designs import DEFICIENT, broken_regression
from tests.panels import make_panel
from tests.windows._adaptive.reference import reference_coefficients


def model(estimator=None, horizon=1, **options):
    return BreakAwareRegressor(estimator, window=Adaptive(**options), horizon=horizon)


def coefficients(fitted):
    return np.r_[fitted.intercept_, fitted.coef_]


def diagnostics(fitted, X=None):
    return fitted.explain(None if X is None else X[-1:]).iloc[0]


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"horizon": 3},
        {"penalty": 4.0},
        {"weights": np.resize([1.0, 3.0, 0.0, 0.5, 2.0], 120), "horizon": 2},
        {"robust": False, "sensitivity": 5.0},
    ],
    ids=lambda case: "-".join(case),
)
@pytest.mark.parametrize(
    "last_shocks", [[0], [12], [6, -6, 6, -6, 6, -6, 0]], ids=["calm", "surprise", "turbulence"]
)
def test_it_equals_the_reference(case, last_shocks):
    X, y = broken_regression(120, size=0.7)
    y[25] += 30
    y[-len(last_shocks) :] += last_shocks
    options = {name: case[name] for name in ("robust", "sensitivity", "horizon") if name in case}
    fitted = model(Ridge(case["penalty"]) if "penalty" in case else None, **options)
    fitted.fit(X, y, sample_weight=case.get("weights"))
    assert_allclose(coefficients(fitted), reference_coefficients(X, y, **case), rtol=1e-8)
    assert_allclose(fitted.predict(X), fitted.intercept_ + X @ fitted.coef_)


@pytest.mark.parametrize("design", DEFICIENT)
@pytest.mark.parametrize(
    ("cv", "loss", "options"),
    [
        (RecursiveSplit(30), "squared_error", {}),
        (RecursiveSplit(30, horizon=3, test_size=4), "absolute_error", {"horizon": 3}),
        (RecursiveSplit(60), "squared_error", {"estimator": Ridge(fit_intercept=False)}),
        (RecursiveSplit(60), "squared_error", {"min_size": 25}),
        (RecursiveSplit(60), "squared_error", {"min_size": 0.5}),
        (RollingSplit(70), "squared_error", {}),
        (FixedSplit(60), "squared_error", {}),
    ],
)
def test_a_backtest_equals_refitting(design, cv, loss, options):
    X, y = broken_regression()
    X, power = DEFICIENT[design](X), 2 if loss == "squared_error" else 1
    forecasts, in_sample = [], []
    for train, test in cv.split(X):
        fitted = model(**options).fit(X[train], y[train])
        forecasts += list(fitted.predict(X[test]))
        in_sample += [np.mean(np.abs(y[train] - fitted.predict(X[train])) ** power)] * len(test)
    result = backtest(model(**options), X, y, cv=cv, loss=loss)
    assert_allclose(result.predictions, forecasts, rtol=1e-9)
    assert_allclose(result.in_sample_losses, in_sample, rtol=1e-9)


def test_a_recursive_backtest_is_one_pass(monkeypatch):
    calls, run = [], adaptive.run_periods
    monkeypatch.setattr(adaptive, "run_periods", lambda *args: calls.append(1) or run(*args))
    backtest(model(), *broken_regression(), cv=RecursiveSplit(30))
    assert len(calls) == 1


def test_pausing_for_python_changes_nothing(monkeypatch):
    X, y = broken_regression()
    cv = RecursiveSplit(30, horizon=2)
    whole = backtest(model(horizon=2), X, y, cv=cv).predictions
    monkeypatch.setattr(adaptive, "_STEPS_PER_CALL", 20_000)
    assert_array_equal(backtest(model(horizon=2), X, y, cv=cv).predictions, whole)


@pytest.mark.parametrize("design", DEFICIENT)
@pytest.mark.parametrize("horizon", [1, 4])
def test_units_offsets_and_column_order_change_nothing(design, horizon):
    X, y = broken_regression(120, size=0.5)
    X = DEFICIENT[design](X)
    other = (X * np.logspace(-4, 4, X.shape[1]) + np.logspace(-2, 6, X.shape[1]))[:, ::-1]
    plain = model(horizon=horizon).fit(X, y)
    moved = model(horizon=horizon).fit(other, 1e-8 * y + 1e-5, sample_weight=np.full(120, 1e6))
    assert_array_equal(moved.window_starts_, plain.window_starts_)
    assert_allclose((moved.predict(other) - 1e-5) * 1e8, plain.predict(X), atol=1e-6)


def test_rows_without_weight_have_no_say():
    X, y = broken_regression()
    weights = np.ones(80)
    weights[[0, 40, 41, 42, 79]] = 0
    spoiled = model().fit(X, np.where(weights > 0, y, 1e9), sample_weight=weights)
    assert_array_equal(spoiled.coef_, model().fit(X, y, sample_weight=weights).coef_)


@pytest.mark.parametrize("level", [0.0, 0.1, 1e9])
@pytest.mark.parametrize("slope", [0.0, 0.7])
def test_a_perfect_fit_keeps_the_full_sample(level, slope):
    X, _ = broken_regression(500)
    fitted = model().fit(X, level + slope * X[:, 0])
    assert fitted.window_starts_.tolist() == [0]
    assert_allclose(coefficients(fitted), [level, slope, 0], rtol=1e-12, atol=1e-6)


@pytest.mark.parametrize("before", [0.0, 5.0])
def test_a_noiseless_step_is_followed(before):
    fitted = model().fit(None, before + (np.arange(100) >= 70))
    assert 70 <= diagnostics(fitted)["start"] <= 72
    assert fitted.predict(None) == pytest.approx(before + 1, abs=0.005)


@pytest.mark.parametrize("size", [10, 1000])
def test_a_large_break_is_followed_within_ten_rows(size):
    for seed in range(10):
        X, y = broken_regression(200, size=0, seed=seed)
        y[190:] += size
        assert model().fit(X, y).intercept_ == pytest.approx(1 + size, abs=2 + 0.02 * size)


def test_a_shift_in_level_keeps_the_slopes():
    X, y = broken_regression(300, k=10, size=0)
    y[270:] += 3
    fitted = model().fit(X, y)
    assert diagnostics(fitted, X)["level_shift_weight"] > 0.8
    assert_allclose(fitted.coef_, 1, atol=4 / np.sqrt(300))


@pytest.mark.parametrize("size", [30, 1e6])
@pytest.mark.parametrize("age", [1, 2, 5, 30])
def test_one_outlier_in_an_autoregression_does_not_throw_away_the_history(size, age):
    shocks, moves, kept = np.random.default_rng(0).normal(size=(20, 301)), [], []
    for series in shocks:
        for t in range(1, 301):
            series[t] += 0.5 * series[t - 1]
        clean = model().fit(series[:-1, None], series[1:])
        usual = series[:, None].copy()
        series[-age] += size
        spoiled = model().fit(series[:-1, None], series[1:])
        moves.append(spoiled.predict(usual) - clean.predict(usual))
        after, before = (diagnostics(m, series[:, None])["n_effective"] for m in (spoiled, clean))
        kept.append(after / before)
        assert diagnostics(spoiled, series[:, None])["n_outliers"] >= 1
    assert np.mean(np.square(moves)) < 0.05  # of the noise; least squares loses 0.15 and more
    assert np.median(kept) > 0.9


def test_rare_spikes_can_be_kept_in_the_mean():
    y = np.random.default_rng(0).normal(size=400) + 400 * (np.arange(400) == 200)
    assert abs(model().fit(None, y).intercept_) < 0.3
    assert diagnostics(model(robust=False).fit(None, y))["n_outliers"] == 0


@pytest.mark.parametrize(("size", "reference", "most"), [(0, 0, 1.02), (1, 60, 1.15)])
def test_it_is_near_the_best_window(size, reference, most):
    ours, best = [], []
    for seed in range(200):
        X, y = broken_regression(100, size=size, seed=seed)
        ours.append(coefficients(model().fit(X, y)))
        best.append(np.linalg.lstsq(np.c_[np.ones(100), X][reference:], y[reference:], None)[0])
    ours, best = (1 + np.sum((np.array(c) - 1 - size) ** 2, axis=1).mean() for c in (ours, best))
    assert ours / best < most


def test_overlapping_errors_are_not_taken_for_breaks():
    shocks = np.random.default_rng(0).normal(size=(60, 311))
    samples = [np.convolve(row, np.ones(12), "valid") for row in shocks]
    told, not_told = (
        np.mean([model(horizon=h).fit(None, y).intercept_ ** 2 for y in samples]) for h in (12, 1)
    )
    assert told < 0.1 * 12 < not_told  # 12 is the variance of y, whose mean is 0


def test_explain_shows_where_the_weight_lies():
    X, y = broken_regression(200, size=3)
    index = pd.period_range("2000-01", periods=200, freq="M")
    fitted = model().fit(pd.DataFrame(X, index), pd.Series(y, index))
    shown = diagnostics(fitted, pd.DataFrame(X, index))
    assert abs(shown["start"] - 120) <= 5
    assert shown["start_label"] == index[shown["start"]]
    assert shown["n_effective"] == pytest.approx(1 / np.sum(fitted.row_weights_**2))
    assert shown["full_sample_weight"] == fitted.window_weights_[0] < 0.01
    assert (np.diff(fitted.window_starts_) > 0).all()
    assert fitted.window_weights_.sum() == pytest.approx(1)
    assert fitted.row_weights_[:115].sum() < 0.01


def test_row_weights_give_the_forecast_of_a_mean():
    _, y = broken_regression(100, k=0, size=1)
    fitted = model().fit(None, y)
    assert fitted.row_weights_ @ y == pytest.approx(fitted.intercept_)


def test_min_size_bounds_the_windows():
    X, y = broken_regression(100, at=0.9)
    assert model().fit(X, y).window_starts_.max() > 70
    assert model(min_size=0.3).fit(X, y).window_starts_.max() <= 70
    with pytest.raises(ValueError, match="min_size=101 rows, but n_samples=100"):
        model(min_size=101).fit(X, y)


@pytest.mark.parametrize(("n", "k", "horizon"), [(1, 2, 1), (11, 2, 1), (30, 40, 1), (30, 2, 50)])
def test_a_short_sample_is_fitted_whole(n, k, horizon):
    X, y = broken_regression(n, k)
    with pytest.warns(ShortSampleWarning, match=f"n_samples={n}"):
        fitted = model(horizon=horizon).fit(X, y)
    assert_allclose(fitted.coef_, LinearRegression().fit(X, y).coef_, atol=1e-9)


def test_a_backtest_warns_of_short_folds_as_refitting_would():
    X, y = broken_regression(20)
    backtest(model(), X, y, cv=RecursiveSplit(12))
    with pytest.warns(ShortSampleWarning, match="n_samples=11"):
        result = backtest(model(), X, y, cv=RecursiveSplit(11))
    assert_allclose(
        result.predictions[11], LinearRegression().fit(X[:11], y[:11]).predict(X[11:12])
    )


@pytest.mark.parametrize(
    "bad", [{"sensitivity": 0}, {"sensitivity": "high"}, {"robust": "yes"}, {"min_size": -1}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        model(**bad).fit(*broken_regression())


@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_intermittent_demand_is_forecast_at_its_mean(rate):
    rng = np.random.default_rng(0)
    y = np.where(rng.random((4, 2000)) < rate, rng.poisson(8, (4, 2000)), 0.0)
    ours, plain = (
        np.mean([backtest(each, None, row, cv=RecursiveSplit(500)).predictions for row in y])
        for each in (model(), None)
    )
    assert ours / plain == pytest.approx(1, abs=0.05)


def test_a_fall_in_scale_carries_over_to_a_month_not_seen_since():
    days = pd.date_range("2018", "2020-04-30")
    calendar = pd.DataFrame({"day": days.day_of_week, "month": days.month}, dtype="category")
    X = pd.get_dummies(calendar, drop_first=True, dtype=float).to_numpy()
    mean = np.where(days.day_of_week < 5, 700.0, 350.0) * np.where(days < "2020-03-10", 1, 0.2)
    y = mean + np.random.default_rng(0).normal(0, 20, len(days))
    assert_allclose(model().fit(X[:-30], y[:-30]).predict(X[-30:]), mean[-30:], atol=0.1 * 560)


def test_passing_spells_are_not_projected_far_ahead():
    y = np.random.default_rng(0).normal(size=3000)
    for t in range(1, len(y)):
        y[t] += 0.8 * y[t - 1]
    cv = RecursiveSplit(1000, test_size=28)
    ours, plain = (backtest(each, None, y, cv=cv).losses.mean() for each in (model(), None))
    assert ours < 1.03 * plain


def test_a_break_dates_the_lowest_window_loss():
    losses = model().fit(*broken_regression(200, size=3)).window_losses_
    assert abs(losses.idxmin() - 120) <= 5
    assert losses.min() < losses[0] / 2


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("estimator", [None, LinearRegression(fit_intercept=False)])
def test_a_panel_of_copies_of_one_series_equals_that_series(horizon, estimator):
    X, y = make_panel(1, 90, shift=2.0)
    copies = (pd.concat(dict.fromkeys("abcdef", each.droplevel("shop"))) for each in (X, y))
    one = model(estimator, horizon).fit(X.to_numpy(), y.to_numpy())
    assert_allclose(coefficients(model(estimator, horizon).fit(*copies)), coefficients(one))


def test_a_short_panel_is_fitted_as_a_whole():
    X, y = make_panel(30, 6, holes=0.3)
    weights = np.random.default_rng(0).uniform(0.5, 2, len(y))
    with pytest.warns(ShortSampleWarning, match="periods"):
        fitted = model().fit(X, y, sample_weight=weights)
    assert_allclose(fitted.coef_, LinearRegression().fit(X, y, weights).coef_)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_panel_backtest_equals_refitting_and_follows_a_common_shift(horizon):
    X, y = make_panel(8, 150, shift=3.0, holes=0.2)
    X, y = X.sort_index(level="month"), y.sort_index(level="month")
    cv = RecursiveSplit(100, horizon=horizon, test_size=3)
    refitted = [
        model(horizon=horizon).fit(X.iloc[train], y.iloc[train]).predict(X.iloc[test])
        for train, test in cv.split(X)
    ]
    result = backtest(model(horizon=horizon), X, y, cv=cv)
    assert_allclose(result.predictions, np.concatenate(refitted))
    assert result.losses.mean() < 0.6 * backtest(None, X, y, cv=cv).losses.mean()
