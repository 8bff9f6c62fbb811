import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.windows import ExponentialWeights, OptimalWeights, RobustWeights
from tests.detection.reference import with_intercept

ROWS = np.c_[np.linspace(-2.5, 2, 10), np.cos(np.arange(10))]
STRATEGIES = [ExponentialWeights(10), RobustWeights(), OptimalWeights([48])]


def broken(n=80):
    rng = np.random.default_rng(0)
    X, after = rng.normal(size=(n, 2)), np.arange(n) >= 0.6 * n
    X[after, 1] *= 3
    return X, X[:, 1] + after * (1 + X[:, 0]) + rng.normal(size=n) * (1 + after / 2)


def fit(window, X, y, estimator=None, **options):
    return BreakAwareRegressor(estimator, window=window, **options).fit(X, y)


def weighted_forecasts(X, y, weights, rows=ROWS):
    return LinearRegression().fit(X, y, weights).predict(rows)


def optimal_weight(X, y, date, row):
    Z, z, fits = with_intercept(X), np.r_[1, row], []
    for part in (slice(date), slice(date, None)):
        coef, ssr = np.linalg.lstsq(Z[part], y[part], rcond=None)[:2]
        fits.append((coef, ssr[0] / (len(y[part]) - len(z) - 1)))
    (before, earlier_variance), (after, variance) = fits
    phi = z @ (before - after) / np.sqrt(variance * z @ np.linalg.solve(Z.T @ Z / len(y), z))
    return 1 / (earlier_variance / variance + date * phi**2)


@pytest.mark.parametrize(("halflife", "rows"), [(10, 10), (0.25, 20), (2.5, 2.5)])
def test_exponential_weights(halflife, rows):
    X, y = broken()
    expected = weighted_forecasts(X, y, 0.5 ** (np.arange(80)[::-1] / rows))
    np.testing.assert_allclose(fit(ExponentialWeights(halflife), X, y).predict(ROWS), expected)


def test_exponential_weights_do_not_underflow_on_long_data():
    X, y = broken(5000)
    window = ExponentialWeights(2)
    np.testing.assert_allclose(fit(window, X, y).coef_, fit(window, X[-150:], y[-150:]).coef_)


def test_robust_weights():
    (X, y), t = broken(), np.arange(1, 80)
    expected = weighted_forecasts(X, y, np.r_[-np.log(1 - t / 80), np.log(80)])
    np.testing.assert_allclose(fit("robust_weights", X, y).predict(ROWS), expected)
    inside = -np.log((1 - t[39:60] / 80) / 0.5)
    weights = np.r_[np.zeros(39), inside, np.full(20, inside[-1])]
    model = fit(RobustWeights((0.5, 0.75)), X, y)
    np.testing.assert_allclose(model.predict(ROWS), weighted_forecasts(X, y, weights))
    assert model.window_starts_ == [40]


@pytest.mark.parametrize(("lookback", "first"), [("all", 0), ("last_two", 20)])
def test_optimal_weights_equal_a_weighted_fit_for_each_row(lookback, first):
    X, y = broken()
    model = fit(OptimalWeights([20, 48], lookback=lookback), X, y)
    X, y, date = X[first:], y[first:], 48 - first
    weights = [optimal_weight(X, y, date, row) for row in ROWS]
    np.testing.assert_allclose(model.explain(ROWS)["pre_break_weight"], weights)
    expected = [
        weighted_forecasts(X, y, np.where(np.arange(len(y)) < date, weight, 1), [row])[0]
        for weight, row in zip(weights, ROWS, strict=True)
    ]
    np.testing.assert_allclose(model.predict(ROWS), expected, atol=1e-4)


def test_optimal_weights_of_a_mean_are_fixed():
    X, y = broken()
    weight = optimal_weight(X[:, :0], y, 48, [])
    expected = np.average(y, weights=np.where(np.arange(80) < 48, weight, 1))
    assert fit(OptimalWeights([48]), None, y).intercept_ == pytest.approx(expected)


def test_optimal_weights_beat_both_windows_at_a_break_of_equal_accuracy():
    rng, errors = np.random.default_rng(0), []
    for _ in range(400):
        y = rng.normal(size=50) + (np.arange(50) < 40) / np.sqrt(8)
        errors.append([fit(OptimalWeights([40]), None, y).intercept_, y.mean(), y[40:].mean()])
    optimal, full, post_break = np.mean(np.square(errors), axis=0)
    assert optimal < min(full, post_break)


@pytest.mark.parametrize("window", STRATEGIES, ids=repr)
def test_a_pipeline_gets_the_weights(window):
    X, y = broken()
    pipeline = make_pipeline(StandardScaler(), LinearRegression())
    forecasts = fit(window, X, y, pipeline).predict(ROWS)
    np.testing.assert_allclose(forecasts, fit(window, X, y).predict(ROWS), atol=2e-3)


@pytest.mark.parametrize("window", [*STRATEGIES, OptimalWeights([])], ids=repr)
def test_an_estimator_without_weights_raises(window):
    with pytest.raises(ValueError, match=r"KNeighborsRegressor\.fit takes no sample_weight"):
        fit(window, *broken(), make_pipeline(StandardScaler(), KNeighborsRegressor()))


@pytest.mark.parametrize("window", STRATEGIES, ids=repr)
def test_exact_fits_and_redundant_columns(window):
    X, y = broken()
    np.testing.assert_allclose(fit(window, X, np.full(80, 2.0)).predict(ROWS), 2.0)
    np.testing.assert_allclose(fit(window, X, X[:, 0]).predict(ROWS), ROWS[:, 0], atol=1e-12)

    def redo(X):
        return np.c_[1e9 + 1e4 * X[:, 1], np.full(len(X), 7.0), 1e-8 * X[:, 0], 1e-8 * X[:, 0]]

    forecasts = fit(window, redo(X), 1e8 * y).predict(redo(ROWS))
    np.testing.assert_allclose(forecasts / 1e8, fit(window, X, y).predict(ROWS), atol=1e-7)


def test_optimal_weights_drop_the_rows_before_a_noiseless_step():
    model = fit("optimal_weights", broken()[0], np.arange(80) >= 37)
    np.testing.assert_allclose(model.predict(ROWS), 1.0, atol=1e-6)


def test_robust_weights_of_one_row():
    with pytest.warns(ShortSampleWarning):
        assert fit("robust_weights", None, [3.0]).intercept_ == 3.0


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (ExponentialWeights(0), "halflife must be"),
        (ExponentialWeights("1y"), "the rows have no dates"),
        (RobustWeights((0.9, 0.5)), "two increasing fractions"),
        (RobustWeights(0.5), "two increasing fractions"),
        (RobustWeights((10, 40)), "from 0 to 1"),
        (RobustWeights((0.99, 1.0)), "needs 3 rows"),
    ],
)
def test_bad_options_raise(window, message):
    with pytest.raises(ValueError, match=message):
        fit(window, *broken())
