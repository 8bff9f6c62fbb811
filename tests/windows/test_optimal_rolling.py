import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.windows import OptimalRolling
from tests.detection.reference import with_intercept

ROWS = np.c_[np.linspace(-2.5, 2, 10), np.cos(np.arange(10))]


def drifting(n=125, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2))
    return X, (1 + X[:, 0]) * np.sin(4 * np.arange(n) / n) + rng.normal(size=n)


def fit(window, X, y, estimator=None, **options):
    return BreakAwareRegressor(estimator, window=window, **options).fit(X, y)


@pytest.mark.parametrize(("upper", "longest", "horizon"), [(4, 100, 1), (2, 50, 1), (6, 125, 4)])
def test_takes_the_window_nearest_to_the_local_linear_forecast(upper, longest, horizon):
    X, y = drifting()
    pilot, Z = fit("cv", X, y, horizon=horizon).window_starts_[0], with_intercept(X)
    local = np.c_[Z, Z * (np.arange(1, 126)[:, None] - 125) / 125]
    target = with_intercept(ROWS) @ np.linalg.lstsq(local[pilot:], y[pilot:], rcond=None)[0][:3]
    sizes = np.arange(38, longest + 1)
    forecasts = np.array([LinearRegression().fit(X[-r:], y[-r:]).predict(ROWS) for r in sizes])
    nearest = np.abs(forecasts - target).argmin(axis=0)
    model = fit(OptimalRolling(upper), X, y, horizon=horizon)
    np.testing.assert_allclose(model.predict(ROWS), forecasts[nearest, np.arange(10)])
    np.testing.assert_array_equal(model.explain(ROWS)["n_effective"], sizes[nearest])


def test_beats_the_full_sample_under_drift():
    truth, errors = (1 + ROWS[:, 0]) * np.sin(4), {"optimal_rolling": 0.0, "full": 0.0}
    for seed in range(20):
        for window in errors:
            errors[window] += np.sum((fit(window, *drifting(seed=seed)).predict(ROWS) - truth) ** 2)
    assert errors["optimal_rolling"] < errors["full"] / 2


def test_another_estimator_is_fitted_on_the_window_that_least_squares_picks():
    (X, y), tree = drifting(), DecisionTreeRegressor(max_depth=2, random_state=0)
    starts = fit("optimal_rolling", X, y, max_windows=8).explain(ROWS)["start"]
    expected = [tree.fit(X[s:], y[s:]).predict(ROWS)[i] for i, s in enumerate(starts)]
    forecasts = fit("optimal_rolling", X, y, tree, max_windows=8).predict(ROWS)
    np.testing.assert_allclose(forecasts, expected)


def test_a_perfect_fit_takes_the_longest_window():
    X = drifting()[0]
    for y in (np.full(125, 2.0), 1e9 + X @ [0.3, 0.7]):
        assert (fit("optimal_rolling", X, y).explain(ROWS)["n_effective"] == 100).all()


def test_short_samples():
    for n in (1, 19):
        with pytest.warns(ShortSampleWarning, match="OptimalRolling needs at least 20"):
            assert fit("optimal_rolling", *drifting(n)).window_starts_ == [0]
    assert fit("optimal_rolling", None, drifting(20)[1]).window_starts_ == [0]
    with pytest.raises(ValueError, match="upper must be"):
        fit(OptimalRolling(1), *drifting())
