import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import ShortSampleWarning, WindowFitError
from skbreaks.windows import Adaptive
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


def fit_mean(y, sample_weight=None, window=None, **options):
    model = BreakAwareRegressor(Mean(), window=window or Adaptive(), **options)
    return model.fit(np.arange(len(y))[:, None], y, sample_weight=sample_weight)


def step(n, at, size=3.0, seed=0):
    return size * (np.arange(n) >= at) + np.random.default_rng(seed).normal(size=n)


@pytest.mark.parametrize(("n", "horizon"), [(30, 1), (120, 6), (500, 1), (20_000, 12)])
def test_fits_are_few_and_scored_only_on_rows_beyond_the_horizon(n, horizon, monkeypatch):
    monkeypatch.setattr(Mean, "log", [])
    fit_mean(step(n, n // 2), horizon=horizon)
    scored = [fit for fit in Mean.log if fit.rows_[-1] < n - 1]
    assert 0 < len(scored) < len(Mean.log) <= 90
    assert all(fit.asked_[0] - fit.rows_[-1] == horizon for fit in scored)
    assert min(len(fit.rows_) for fit in Mean.log) >= 10


def test_max_windows_and_min_size_bound_the_grid(monkeypatch):
    monkeypatch.setattr(Mean, "log", [])
    fit_mean(step(300, 280), window=Adaptive(min_size=40), max_windows=4)
    assert len({fit.rows_[0] for fit in Mean.log}) == 4
    assert min(len(fit.rows_) for fit in Mean.log) >= 40


@pytest.mark.parametrize(("at", "level", "most"), [(500, 0, 0.01), (350, 3, 0.1), (460, 3, 0.5)])
def test_it_stays_without_a_break_and_moves_with_one(at, level, most):
    made = np.array([fit_mean(step(500, at, seed=seed)).predict([[0]]) for seed in range(20)])
    assert np.mean((made - level) ** 2) < most


def test_a_break_that_no_linear_model_sees():
    X, noise = np.random.default_rng(0).normal(size=(2, 600, 1))
    y = np.where(np.arange(600) < 350, 3, -3) * np.cos(3 * X[:, 0]) + noise[:, 0]
    plain = KNeighborsRegressor().fit(X[:500], y[:500])
    ours = BreakAwareRegressor(plain, window=Adaptive()).fit(X[:500], y[:500])
    errors = [np.mean((m.predict(X[500:]) - y[500:]) ** 2) for m in (ours, plain)]
    assert errors[0] < 0.3 * errors[1]


def test_units_and_workers_change_nothing():
    y = step(200, 120, size=1)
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


def test_one_outlier_does_not_throw_away_the_history():
    y = step(500, 500) + 30 * (np.arange(500) == 470)
    shown = fit_mean(y).explain([[0]]).iloc[0]
    assert shown["n_outliers"] == 1
    assert shown["n_effective"] > 300


def test_windows_too_short_for_the_estimator_are_left_out():
    X, y = broken_regression(200)
    model = BreakAwareRegressor(KNeighborsRegressor(30), window=Adaptive())
    with pytest.warns(ShortSampleWarning, match="left out .* n_neighbors"):
        assert model.fit(X, y).window_starts_.max() <= 170
    model.set_params(window__min_size=30).fit(X, y)


def test_a_category_that_recent_windows_lack_can_still_be_forecast():
    X = pd.DataFrame({"kind": np.where(np.arange(200) < 5, "old", np.resize(["a", "b"], 200))})
    model = BreakAwareRegressor(
        make_pipeline(OneHotEncoder(), LinearRegression()), window=Adaptive()
    )
    with pytest.warns(ShortSampleWarning, match="unknown categories"):
        model.fit(X, step(200, 100))
    assert np.isfinite(model.predict(X)).all()


def test_a_failure_on_all_the_rows_is_raised():
    with pytest.raises(WindowFitError, match=r"rows \[0, 80\)"):
        BreakAwareRegressor(KNeighborsRegressor(-1), window=Adaptive()).fit(*broken_regression())


@pytest.mark.parametrize("n", [1, 18])
def test_a_short_sample_is_fitted_whole(n):
    with pytest.warns(ShortSampleWarning, match=f"n_samples={n}"):
        assert fit_mean(step(n, 9)).window_starts_.tolist() == [0]
