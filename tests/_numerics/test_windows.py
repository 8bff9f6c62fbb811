import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression, Ridge

from skbreaks._numerics import windows
from skbreaks._numerics.givens import as_rows
from skbreaks._numerics.windows import fit_windows, forecast_grid
from tests.designs import DEFICIENT, broken_regression

N = 30


@pytest.fixture(params=["updates", "LAPACK"])
def route(request, monkeypatch):
    if request.param == "LAPACK":
        monkeypatch.setattr(windows, "WIDE", 0)
        monkeypatch.setattr(windows, "_FEW", np.inf)


SHAPES = {
    "expanding": (np.zeros(N, int), np.arange(1, N + 1)),
    "shrinking": (np.arange(N), np.full(N, N)),
    "rolling": (np.arange(N - 8), np.arange(9, N + 1)),
    "grow then roll": (np.maximum(np.arange(2, N, 3) - 11, 0), np.arange(2, N, 3)),
    "any order": (np.array([5, 0, 20, 20, 3, 4]), np.array([25, 7, 21, 30, 29, 12])),
}


def assert_equals_refits(X, y, starts, stops, model, weights=None):
    data = as_rows(X, y, model.fit_intercept)
    fits = fit_windows(data, starts, stops, weights, getattr(model, "alpha", 0.0))
    weights = np.ones(len(y)) if weights is None else weights
    for coef, ssr, rank, start, stop in zip(*fits, starts, stops, strict=True):
        rows = slice(start, stop)
        model.fit(X[rows], y[rows], sample_weight=weights[rows])
        assert_allclose(coef, np.r_[model.intercept_, model.coef_], atol=1e-8, rtol=1e-8)
        expected = weights[rows] @ (y[rows] - model.predict(X[rows])) ** 2
        assert ssr == pytest.approx(expected, abs=1e-9)
        if isinstance(model, LinearRegression):
            assert rank == np.linalg.matrix_rank(data[rows, :-1], tol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("design", DEFICIENT)
@pytest.mark.usefixtures("route")
def test_equals_linear_regression(design, shape):
    X, y = broken_regression(N)
    assert_equals_refits(DEFICIENT[design](X), y, *SHAPES[shape], LinearRegression())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "model", [LinearRegression(fit_intercept=False), Ridge(2.0), Ridge(0.1, fit_intercept=False)]
)
@pytest.mark.usefixtures("route")
def test_weights_penalty_and_no_intercept(model, shape):
    X, y = broken_regression(N)
    weights = np.random.default_rng(1).uniform(0.1, 3, N)
    assert_equals_refits(DEFICIENT["all levels"](X), y, *SHAPES[shape], model, weights)


@given(st.integers(0, 10_000), st.integers(1, 12), st.integers(2, 9))
def test_random_shapes_even_with_more_columns_than_rows(seed, k, length):
    X, y = broken_regression(12, k, seed=seed)
    starts = np.arange(12 - length)
    assert_equals_refits(X, y, starts, starts + length, LinearRegression())


@pytest.mark.parametrize("model", [LinearRegression(), Ridge(2.0)])
def test_short_and_long_windows_of_a_wide_table(model):
    X, y = broken_regression(150, 60)
    X[:, 7], X[:, 9] = X[:, 1] - X[:, 2], 3.0
    for starts in ([0], [0, 140], [0, 20, 40, 100, 130, 149]):
        assert_equals_refits(X, y, np.array(starts), np.full(len(starts), 150), model)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.usefixtures("route")
def test_units_and_levels_do_not_matter(shape):
    X, y = broken_regression(N)
    X = np.c_[np.arange(N), np.round(X * 1024) / 1024]
    moved = X * [86400, 1e-8, 1] + [1.7e9, 0, 1e9]
    plain, scaled = (fit_windows(as_rows(*d), *SHAPES[shape]) for d in [(X, y), (moved, y * 1e8)])
    assert_allclose(scaled.ssr / 1e16, plain.ssr, atol=1e-9)
    assert_array_equal(scaled.rank, plain.rank)


def test_an_outlier_that_has_left_a_rolling_window_leaves_no_trace():
    X, y = broken_regression(N)
    clean = fit_windows(as_rows(X, y), *SHAPES["rolling"])
    X[3], y[3] = 1e15, -1e15
    assert_array_equal(fit_windows(as_rows(X, y), *SHAPES["rolling"]).coef[4:], clean.coef[4:])


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("design", DEFICIENT)
def test_forecast_grid_equals_refits(design, horizon):
    X, y = broken_regression(N)
    X, starts = DEFICIENT[design](X), np.array([0, 1, 7, 15])
    expected = [
        [
            LinearRegression().fit(X[rows], y[rows]).predict(X[[t]])[0]
            for t in range(23, N)
            for rows in [slice(start, t - horizon + 1)]
        ]
        for start in starts
    ]
    assert_allclose(forecast_grid(as_rows(X, y), starts, 23, N, horizon), expected, atol=1e-9)


@pytest.mark.parametrize(("horizon", "penalty", "intercept"), [(1, 0, 1), (3, 0, 0), (2, 0.5, 1)])
def test_many_starts_at_once_equal_one_at_a_time(horizon, penalty, intercept):
    """With dummies that a window meets late, a repeated column and weights of zero."""
    X, y = broken_regression(130)
    X = np.c_[X + 1e4, X[:, 0], np.eye(7)[np.arange(130) // 15 % 7]]
    data, weights = as_rows(X, y, bool(intercept)), np.arange(130) % 5 / 2
    options, starts = (90, 130, horizon, weights, penalty), np.arange(80)
    alone = [forecast_grid(data, [start], *options)[0] for start in starts]
    assert_allclose(forecast_grid(data, starts, *options), alone, atol=1e-7)


def test_batches_do_not_change_the_answer(monkeypatch):
    data = as_rows(*broken_regression(N))

    def both():
        grid = forecast_grid(data, np.arange(10), 20, N, 1)
        return np.r_[fit_windows(data, *SHAPES["rolling"]).coef.ravel(), grid.ravel()]

    whole = both()
    monkeypatch.setattr(windows, "_STEPS_PER_CALL", 500)
    assert_allclose(both(), whole, atol=1e-11)
