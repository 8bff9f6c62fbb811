import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression, PoissonRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, make_lagged
from skbreaks._base.sample import check_sample
from skbreaks.exceptions import ShortSampleWarning, WindowFitError
from skbreaks.metrics import Pinball
from skbreaks.windows import Adaptive, ExponentialWeights
from skbreaks.windows._adaptive.stacking import independent_count
from tests.designs import broken_regression


class Mean(RegressorMixin, BaseEstimator):
    """Its one column is the row's position, so it can log what it sees."""

    log = None

    def fit(self, X, y, sample_weight=None):
        self.rows_, self.mean_ = X[:, 0], np.average(y, weights=sample_weight)
        if Mean.log is not None:
            Mean.log.append(self)
        return self

    def predict(self, X):
        self.asked_ = X[:, 0]
        return np.full(len(X), self.mean_)


def line():
    return make_pipeline(StandardScaler(), LinearRegression())


def boosting(**options):
    lightgbm = pytest.importorskip("lightgbm")
    return lightgbm.LGBMRegressor(
        n_estimators=20, learning_rate=0.25, num_leaves=8, n_jobs=1, verbose=-1, **options
    )


def fit_mean(y, sample_weight=None, window=None, **options):
    model = BreakAwareRegressor(Mean(), window=window or Adaptive(), **options)
    return model.fit(np.arange(len(y))[:, None], y, sample_weight=sample_weight)


def step(n, at, size=3.0, seed=0):
    return size * (np.arange(n) >= at) + np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize(("n", "horizon"), [(30, 1), (120, 6), (500, 1), (20_000, 12)])
@pytest.mark.parametrize("at", [0.5, 0.97])
def test_fits_are_few_and_scored_only_on_rows_beyond_the_horizon(n, horizon, at, monkeypatch):
    monkeypatch.setattr(Mean, "log", [])
    fit_mean(step(n, n * at, size=10), horizon=horizon)
    first, *others = [fit for fit in Mean.log if fit.rows_[-1] < n - 1]
    assert 0 < len(others) < len(Mean.log) <= 8
    assert_array_equal(first.asked_, np.arange(n))
    assert all(fit.asked_[0] - fit.rows_[-1] == horizon for fit in others)
    assert min(len(fit.rows_) for fit in Mean.log) >= 10


def test_max_windows_and_min_size_bound_the_candidates():
    y = step(300, 280)
    assert fit_mean(y).window_starts_.max() > 260
    assert fit_mean(y, window=Adaptive(min_size=40)).window_starts_.max() == 260
    assert [len(fit_mean(y, max_windows=most).window_losses_) for most in (1, 2, 9)] == [1, 2, 4]


@pytest.mark.parametrize(
    ("at", "level", "horizon", "most"),
    [(500, 0, 1, 0.01), (350, 3, 1, 0.15), (460, 3, 1, 0.3), (400, 3, 7, 0.5)],
)
def test_it_stays_without_a_break_and_moves_with_one(at, level, horizon, most):
    fits = (fit_mean(step(500, at, seed=seed), horizon=horizon) for seed in range(20))
    assert np.mean([(fit.predict([[0]]) - level) ** 2 for fit in fits]) < most


def test_sensitivity_multiplies_the_odds_of_a_change():
    y = step(500, 450, size=1)
    fits = [fit_mean(y, window=Adaptive(sensitivity=s)) for s in (0.1, 1, 10)]
    assert (np.diff([fit.window_weights_[0] for fit in fits]) < 0).all()


def test_the_forecast_is_the_weighted_mean_of_the_estimators():
    X, y = broken_regression(200)
    model = BreakAwareRegressor(line()).fit(X, y)
    each = np.column_stack([one.predict(X) for one in model.estimators_])
    assert each.shape[1] > 1
    assert_allclose(model.predict(X), each @ model.window_weights_)
    assert_allclose(model.row_weights_.sum(), 1)


def test_the_losses_are_those_of_fits_before_the_block():
    y, ages = step(400, 300), np.arange(360)[::-1]
    long = np.average(y[:360], weights=0.5 ** (ages / 50))
    recent = 0.5 ** (np.arange(40)[::-1] / 20)
    expected = [
        np.average((y[360:] - made) ** 2, weights=recent) for made in (y[:360].mean(), long)
    ]
    assert_allclose(fit_mean(y).window_losses_.loc[[0, 250]], expected)


def test_a_model_with_no_residuals_follows_a_level_shift():
    X = np.random.default_rng(1).normal(size=(500, 1))
    y = X[:, 0] + step(500, 370)
    plain = ExtraTreesRegressor(10, random_state=0).fit(X[:400], y[:400])
    ours = BreakAwareRegressor(plain).fit(X[:400], y[:400])
    errors = [np.mean((m.predict(X[400:]) - y[400:]) ** 2) for m in (ours, plain)]
    assert errors[0] < 0.4 * errors[1]


def test_trees_follow_a_collapse_of_two_weeks_ago():
    days, errors = pd.date_range("2018", periods=707), []
    for seed in range(4):
        y = np.where(days.day_of_week < 5, 700.0, 350.0) + 30 * step(707, 707, seed=seed)
        y[686:] *= 0.15
        X, y = make_lagged(pd.Series(y, days, name="y"), lags=[1, 7])
        X["weekday"] = X.index.day_of_week
        windows = "adaptive", ExponentialWeights(30), "full"
        fits = (BreakAwareRegressor(boosting(), window=w).fit(X[:-7], y[:-7]) for w in windows)
        errors.append([fit.predict(X[-7:]) - y[-7:] for fit in fits])
    ours, discounted, full = np.linalg.norm(errors, axis=(0, 2))
    assert ours < min(1.5 * discounted, 0.5 * full)


@pytest.mark.parametrize("shift", [0, 3])
def test_a_quantile_model_stays_one(shift):
    covered = []
    for seed in range(6):
        X = np.random.default_rng([1, seed]).normal(size=(2000, 2))
        y = X[:, 0] + step(2000, 880, shift, seed)
        model = BreakAwareRegressor(boosting(objective="quantile", alpha=0.9))
        covered.append(y[1000:] <= model.fit(X[:1000], y[:1000]).predict(X[1000:]))
    assert abs(np.mean(covered) - 0.89) < (0.06 if shift else 0.02)


def test_a_given_loss_replaces_the_estimators():
    y = step(400, 400)
    model = fit_mean(y, window=Adaptive(loss=Pinball(0.5)))
    recent = 0.5 ** (np.arange(40)[::-1] / 20)
    expected = np.average(np.abs(y[360:] - y[:360].mean()) / 2, weights=recent)
    assert_allclose(model.window_losses_[0], expected)


@pytest.mark.parametrize(
    "estimator",
    [PoissonRegressor(alpha=0), TransformedTargetRegressor(func=np.log1p, inverse_func=np.expm1)],
)
def test_counts_that_collapse_stay_counts(estimator):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 1))
    mean = np.exp(3 + X[:, 0] / 2) * np.where(np.arange(400) < 370, 1, 0.2)
    made = BreakAwareRegressor(estimator).fit(X, rng.poisson(mean)).predict(X[370:])
    assert_allclose(made.mean(), mean[370:].mean(), rtol=0.3)


@pytest.mark.parametrize("rate", [0.02, 0.1])
def test_spikes_stay_in_the_mean(rate):
    rng = np.random.default_rng(0)
    series = np.where(rng.random((60, 800)) < rate, rng.poisson(8, (60, 800)), 0.0)
    made = [fit_mean(y).predict([[0]]) for y in series]
    assert_allclose(np.mean(made), series.mean(), rtol=0.05)


def test_a_break_that_no_linear_model_sees():
    X, noise = np.random.default_rng(0).normal(size=(2, 600, 1))
    y = np.where(np.arange(600) < 350, 3, -3) * np.cos(3 * X[:, 0]) + noise[:, 0]
    plain = KNeighborsRegressor().fit(X[:500], y[:500])
    ours = BreakAwareRegressor(plain, window=Adaptive()).fit(X[:500], y[:500])
    errors = [np.mean((m.predict(X[500:]) - y[500:]) ** 2) for m in (ours, plain)]
    assert errors[0] < 0.3 * errors[1]


def test_units_and_workers_change_nothing():
    y = step(200, 120, size=1)
    with joblib.parallel_config("threading"):
        plain, moved = fit_mean(y), fit_mean(1e-8 * y + 1e-6, n_jobs=2)
    assert_array_equal(moved.window_starts_, plain.window_starts_)
    assert_allclose(moved.window_weights_, plain.window_weights_, rtol=1e-8)


def test_rows_without_weight_have_no_say():
    y, weights = step(200, 120), np.resize([1.0, 2.0, 1.0, 0.0], 200)
    spoiled = fit_mean(np.where(weights > 0, y, 1e3), weights)
    assert_array_equal(spoiled.predict([[0]]), fit_mean(y, weights).predict([[0]]))


@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_constant_keeps_the_full_sample(level):
    assert fit_mean(np.full(200, level)).window_starts_.tolist() == [0]


@pytest.mark.parametrize("at", [470, 498, 499])
def test_one_outlier_moves_the_forecast_little(at):
    y = step(500, 440)
    model = fit_mean(y + 100 * (np.arange(500) == at))
    assert model.explain([[0]])["n_outliers"].item() == 1
    assert abs(model.predict([[0]]) - 3) < 1.5
    calm = fit_mean(step(500, 500) + 100 * (np.arange(500) == at))
    assert calm.explain([[0]])["n_effective"].item() > 300


def test_without_robust_an_outlier_counts_in_full():
    y = step(500, 440) + 100 * (np.arange(500) == 499)
    model = fit_mean(y, window=Adaptive(robust=False))
    assert model.explain([[0]])["n_outliers"].item() == 0
    assert model.window_losses_.min() > 100


def test_windows_too_short_for_the_estimator_are_left_out():
    X, y = broken_regression(200)
    model = BreakAwareRegressor(KNeighborsRegressor(30), window=Adaptive())
    with pytest.warns(ShortSampleWarning, match="left out .* n_neighbors"):
        model.fit(X, y)
    assert min(one.n_samples_fit_ for one in model.estimators_) >= 30
    model.set_params(window__min_size=30).fit(X, y)


@pytest.mark.parametrize("rare", [slice(5), slice(-5, None)])
def test_a_category_that_some_fits_lack_can_still_be_forecast(rare):
    kinds = np.resize(["a", "b"], 200)
    kinds[rare] = "c"
    X, y = pd.DataFrame({"kind": kinds}), step(200, 100) * np.resize([5, -5], 200)
    encoder = OneHotEncoder(sparse_output=False)
    model = BreakAwareRegressor(make_pipeline(encoder, KNeighborsRegressor()))
    with pytest.warns(ShortSampleWarning, match="unknown categories"):
        model.fit(X, y * np.where(np.arange(200) < 100, 100, 1))
    assert np.isfinite(model.predict(X)).all()


def test_updates_move_the_weights_alike_in_any_batches():
    y, X = np.r_[step(400, 350), step(60, 60, seed=1)], np.zeros((460, 1))
    mixture = BreakAwareRegressor(DummyRegressor()).fit(X[:400], y[:400])._rule
    later = check_sample(X[400:], y[400:])
    at_once, by_rows = mixture.updated(later), mixture
    for row in range(60):
        by_rows = pickle.loads(pickle.dumps(by_rows.updated(later.rows(slice(row, row + 1)))))
    assert_allclose(by_rows.weights, at_once.weights)
    assert mixture.weights[0] < 0.2 < 0.6 < at_once.weights[0]
    wild = mixture.updated(replace(later, y=np.r_[1e9, later.y[1:]]))
    assert_allclose(wild.weights, at_once.weights, atol=0.15)


def test_a_failure_on_all_the_rows_is_raised():
    with pytest.raises(WindowFitError, match=r"rows \[0, 80\)"):
        BreakAwareRegressor(KNeighborsRegressor(-1), window=Adaptive()).fit(*broken_regression())


@pytest.mark.parametrize("n", [1, 18])
def test_a_short_sample_is_fitted_whole(n):
    with pytest.warns(ShortSampleWarning, match=f"n_samples={n}"):
        assert fit_mean(step(n, 9)).window_starts_.tolist() == [0]


def test_errors_that_persist_or_have_spikes_count_for_less():
    noise = np.random.default_rng(0).normal(size=20_000)
    assert independent_count(1e200 * noise) == pytest.approx(20_000, rel=0.06)
    # A moving average of two has a correlation of a half, and this mixture a kurtosis of 6.
    assert independent_count(noise[1:] + noise[:-1]) == pytest.approx(20_000 / 9, rel=0.06)
    assert independent_count(noise * (np.arange(20_000) % 2)) == pytest.approx(10_000, rel=0.06)
    assert independent_count(np.zeros(5)) == 0


def test_a_slope_that_changed_well_back_takes_the_weight_from_the_full_sample():
    weights = []
    for X in np.random.default_rng(0).normal(size=(10, 500, 2)):
        y = np.where(np.arange(500) < 350, 1, -1) * X[:, 0] + X[:, 1]
        fitted = BreakAwareRegressor(DecisionTreeRegressor(max_depth=2)).fit(X[:, :1], y)
        weights.append(fitted.window_weights_[0])
    assert np.mean(weights) < 0.2
