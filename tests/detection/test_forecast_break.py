import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from skbreaks import make_lagged
from skbreaks._distributions.equal_accuracy import EstimatedDateDistribution
from skbreaks.detection import forecast_break_test
from skbreaks.exceptions import HorizonWarning, SkbreaksWarning
from tests.detection.reference import fit_with_break, forecast_wald, with_intercept

ROW = np.array([0.7, -1.2])


def broken(n=80, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2)) + 1
    return X, X[:, 1] + (np.arange(n) >= 0.6 * n) * (1 + X[:, 0]) + rng.normal(size=n)


@pytest.mark.parametrize("cov", ["classic", "hc0", "hc3"])
@pytest.mark.parametrize(
    ("breaking", "columns"), [("all", [0, 1, 2]), ("intercept", [0]), ([0, 1], [1, 2])]
)
def test_equals_a_regression_at_each_date(cov, breaking, columns):
    X, y = broken()
    Z, z, dates = with_intercept(X), np.r_[1, ROW], np.arange(12, 69)
    path = forecast_wald(Z, y, dates, z, columns, cov)
    result = forecast_break_test(X, y, ROW, breaking=breaking, cov=cov)
    np.testing.assert_allclose(result.path, path, rtol=1e-7)
    assert result.break_index == dates[path.argmax()]
    full = z @ np.linalg.lstsq(Z, y, rcond=None)[0]
    later, wald = z @ fit_with_break(Z, y, result.break_index, columns).later, path.max()
    assert result.forecasts == pytest.approx(
        {"full": full, "post_break": later, "combined": (full + wald * later) / (1 + wald)}
    )


def test_s_is_root_w_less_the_magnitude_of_equal_accuracy():
    X, y = broken()
    wald = forecast_break_test(X, y, ROW)
    s = forecast_break_test(X, y, ROW, statistic="s", forecast="combined")
    magnitude = EstimatedDateDistribution("s", "combined", 0.15).magnitude(wald.break_index / 80)
    assert s.statistic == pytest.approx(np.sqrt(wald.statistic) - magnitude)
    assert s.path.max() == pytest.approx(s.statistic)
    assert repr(pickle.loads(pickle.dumps(wald)).restate(statistic="s", forecast="combined")) == (
        repr(s)
    )


def test_a_known_date_by_label():
    X, y = broken()
    y = pd.Series(y, pd.period_range("2000Q1", periods=80, freq="Q"))
    result = forecast_break_test(X, y, ROW, break_at="2012Q1")
    wald = forecast_wald(with_intercept(X), y.to_numpy(), [48], np.r_[1, ROW], cov="hc3")[0]
    assert (result.break_index, str(result.break_label), result.path) == (48, "2012Q1", None)
    assert result.pvalue == pytest.approx(stats.ncx2.sf(wald, 1, 1))


def test_a_known_date_that_leaves_too_few_rows_for_a_robust_variance():
    y = broken()[1]
    for date in (4, 76):
        with pytest.warns(SkbreaksWarning, match="only 4 rows.*cov='classic'"):
            forecast_break_test(None, y, break_at=date)
    with warnings.catch_warnings(action="error"):
        forecast_break_test(None, y, break_at=75)
        forecast_break_test(None, y, break_at=78, cov="classic")


def test_a_gradient_replaces_the_row():
    X, y = broken()
    X, gradient = pd.DataFrame(X, columns=["a", "b"]), np.array([1.5, 2.0, 0.0])
    path = forecast_wald(with_intercept(X), y, np.arange(12, 69), gradient, cov="hc3")
    for given in (gradient, {"b": 0.0, "intercept": 1.5, "a": 2.0}):
        result = forecast_break_test(X, y, gradient=given)
        np.testing.assert_allclose(result.path, path, rtol=1e-7)
        assert result.forecasts == {}


def test_without_an_intercept():
    X, y = broken()
    path = forecast_wald(X, y, np.arange(12, 69), ROW, cov="hc3")
    for given in ({"x_next": ROW}, {"gradient": ROW}):
        result = forecast_break_test(X, y, fit_intercept=False, **given)
        np.testing.assert_allclose(result.path, path, rtol=1e-7)


def test_the_row_may_come_in_any_container():
    X, y = broken()
    X, expected = pd.DataFrame(X, columns=["a", "b"]), forecast_break_test(X, y, ROW).statistic
    row = pd.DataFrame([ROW], columns=["a", "b"])
    for given in (row, row.iloc[0], row.iloc[0].to_dict(), list(ROW), ROW[None]):
        assert forecast_break_test(X, y, given).statistic == expected


def test_a_break_that_cancels_in_the_forecast_does_not_matter():
    X, y = broken(400)
    assert forecast_break_test(X, y, [1.0, 1.0]).pvalue_is_bound
    assert forecast_break_test(X, y, [-1.0, 1.0]).pvalue > 0.1


@pytest.mark.parametrize("horizon", [1, 4])
def test_size_at_equal_accuracy_and_with_no_break(horizon):
    rng, n, draws = np.random.default_rng(0), 200, 600
    step = (
        horizon
        * EstimatedDateDistribution("wald", "post_break", 0.15).magnitude(0.5)
        / np.sqrt(n / 4)
    )
    rates = np.zeros(3)
    for _ in range(draws):
        errors = np.convolve(rng.normal(size=n + horizon - 1), np.ones(horizon), "valid")
        for i, size in enumerate((0, step, 3 * step)):
            y = errors + size * (np.arange(n) >= n // 2)
            rates[i] += (forecast_break_test(None, y, horizon=horizon).pvalue <= 0.05) / draws
    assert rates[0] < 0.025
    assert abs(rates[1] - 0.06) < 3 * np.sqrt(0.06 * 0.94 / draws)  # Table 1 has 0.06
    assert rates[2] > 0.85


def test_overlap_approaches_the_covariance_under_known_correlations():
    rng, n, horizon = np.random.default_rng(0), 2000, 3
    persistent = np.convolve(rng.normal(size=n + 5), np.ones(6), "valid")
    X = np.c_[persistent, rng.normal(size=n)]
    y = np.convolve(rng.normal(size=n + 2), np.ones(3), "valid")
    Z = with_intercept(X)
    errors = y - Z @ np.linalg.lstsq(Z, y, rcond=None)[0]
    correlations = np.zeros(n)
    correlations[:3] = [errors[lag:] @ errors[: n - lag] / (errors @ errors) for lag in range(3)]
    change = np.linalg.pinv(np.c_[Z, Z * (np.arange(n) >= 800)[:, None]])[3:]
    for gradient in np.r_[np.eye(3), [[1, 2, -1]]]:
        options = {"gradient": gradient, "break_at": 800, "cov": "classic"}
        plain, wide = (forecast_break_test(X, y, horizon=h, **options) for h in (1, horizon))
        a = gradient @ change
        expected = a @ toeplitz(correlations) @ a / (a @ a)
        assert plain.statistic / wide.statistic == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("horizon", [1, 3])
def test_units_order_and_redundant_columns_do_not_matter(horizon):
    X, y = broken()
    expected = forecast_break_test(X, y, ROW, horizon=horizon).path

    def redo(X):
        return np.c_[1e9 + 1e4 * X[:, 1], np.full(len(X), 7.0), 1e-8 * X[:, 0], 1e-8 * X[:, 0]]

    path = forecast_break_test(redo(X), 1e8 * y, redo(ROW[None]), horizon=horizon).path
    np.testing.assert_allclose(path, expected, rtol=1e-5)


def test_warns_of_a_shorter_horizon_than_the_lags():
    X, y = make_lagged(pd.Series(broken()[1]), horizon=4)
    with pytest.warns(HorizonWarning):
        forecast_break_test(X, y, [0.0])


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("cov", ["classic", "hc0", "hc3", "hac"])
@pytest.mark.parametrize("statistic", ["wald", "s"])
def test_degenerate_input(cov, horizon, statistic):
    (X, y), options = broken(), {"cov": cov, "horizon": horizon, "statistic": statistic}
    for nothing in (
        forecast_break_test(X, np.full(80, 3.1), ROW, **options),
        forecast_break_test(X, 1 + X @ [0.3, 2.0], ROW, **options),
        forecast_break_test(X, y, [0, 0], fit_intercept=False, **options),
        forecast_break_test(X, y, [0, 0], breaking=[0], **options),
    ):
        assert (nothing.pvalue, nothing.break_index) == (1.0, None)
        assert np.isfinite([*nothing.path, *nothing.forecasts.values()]).all()
    step = forecast_break_test(X, 1.0 * (np.arange(80) >= 37), ROW, **options)
    assert (step.break_index, step.pvalue_is_bound) == (37, True)
    assert step.forecasts["combined"] == pytest.approx(1.0)


def test_dates_that_do_not_identify_the_forecast_are_left_out():
    X, y = broken()
    X[:, 0] = np.isin(np.arange(80), [30, 31, 60, 61])
    assert forecast_break_test(X, y, [1, 0]).path.index.tolist() == list(range(31, 62))
    assert len(forecast_break_test(X, y, [0, 0]).path) == 57
    X[:, 0] = np.arange(80) >= 75
    with pytest.raises(ValueError, match="not identified at any date"):
        forecast_break_test(X, y, [1, 0])


def test_a_subsampled_search_keeps_a_sharp_break():
    y = np.random.default_rng(0).normal(size=3000) + 10 * (np.arange(3000) >= 1234)
    result = forecast_break_test(None, y, max_dates=20)
    assert (result.break_index, len(result.path)) == (1234, 21)
    with pytest.raises(ValueError, match="max_dates=500"):
        forecast_break_test(None, np.tile(y, 200))


def test_short_regimes_raise_the_trimming():
    X, y = broken(40)
    result = forecast_break_test(X, y, ROW, trim=0.05)
    assert (result.path.index[0], result.path.index[-1], result.trim) == (6, 34, 0.15)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x_next": None}, "Pass x_next"),
        ({"x_next": [1.0, 2.0, 3.0]}, "one row of 2"),
        ({"x_next": np.ones((2, 2))}, "one row of 2"),
        ({"x_next": [1.0, np.nan]}, "x_next.*NaN"),
        ({"x_next": {"b": 1.0, "a": 2.0}}, "columns of X in their order"),
        ({"gradient": [1.0, 2.0]}, "one entry for each"),
        ({"gradient": {"a": 1.0}}, "must name"),
        ({"trim": 0.3}, "from 0.05 to 0.25"),
        ({"statistic": "W"}, "statistic must be"),
        ({"forecast": "full"}, "forecast must be"),
        ({"cov": "hc1"}, "cov must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"break_at": 78}, "at least 4"),
        ({"X": np.eye(11, 2), "y": np.arange(11)}, "at least 12"),
    ],
)
def test_bad_arguments_raise(arguments, message):
    X, y = broken()
    given = {"X": pd.DataFrame(X, columns=["a", "b"]), "y": y, "x_next": ROW} | arguments
    with pytest.raises(ValueError, match=message):
        forecast_break_test(**given)


def test_a_break_that_hardly_moves_the_forecast_is_noted():
    """Early rows in a narrow range give a steep slope, but have no say on the far side."""
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(0, 0.1, 40), rng.normal(0, 3, 160)]
    y = np.where(np.arange(200) < 40, 20 * x, 0) + rng.normal(size=200)
    result = forecast_break_test(x[:, None], y, [5.0], break_at=40)
    assert result.pvalue < 0.01
    assert abs(result.forecasts["full"] - result.forecasts["post_break"]) < 0.1
    assert "predictors differ" in result.notes[0]
    usual = forecast_break_test(*broken(400), [2.0, 1.0])
    assert usual.pvalue < 0.01
    assert not usual.notes
