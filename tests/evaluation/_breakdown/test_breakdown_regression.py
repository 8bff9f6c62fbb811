import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.neighbors import KNeighborsRegressor

from skbreaks import backtest
from skbreaks.evaluation import breakdown_regression, breakdown_test
from skbreaks.evaluation._backtesting.schemes import SCHEMES
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.designs import broken_regression
from tests.evaluation._breakdown.reference import Reference

X, y = broken_regression(80, size=0.5)
Z = np.random.default_rng(1).normal(3, size=(80, 2))
DATES = pd.period_range("2000Q1", periods=80, freq="Q")
FRAME = pd.DataFrame(Z, DATES, ["spread", "oil"])


def dated(horizon=1):
    return backtest(None, X, pd.Series(y, DATES), cv=RecursiveSplit(40, horizon=horizon))


@pytest.mark.parametrize(("m", "tau"), [(25, 1), (45, 3)])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("variance", ["general", "stationary"])
def test_equals_section_6(scheme, m, tau, variance):
    made = backtest(None, X, y, cv=SCHEMES[scheme](m, horizon=tau))
    result = breakdown_regression(
        made, Z, lags=2, overfit_correction=False, alpha=0.1, variance=variance
    )
    z = Z[m + tau - 1 :]
    delta, covariance, wald = Reference(X, y, scheme, m, tau).regression(z, 2, variance)
    assert_allclose(result.coefficients["coefficient"], delta)
    assert_allclose(result.covariance, covariance)
    assert_allclose([result.statistic, result.pvalue], [wald, stats.chi2.sf(wald, 3)])
    slopes = delta[1:] @ np.linalg.solve(covariance[1:, 1:], delta[1:])
    assert result.slopes_pvalue == pytest.approx(stats.chi2.sf(slopes, 2))
    rows = np.c_[np.ones(len(z)), z]
    margins = stats.norm.ppf(0.9) * np.sqrt(np.diag(rows @ covariance @ rows.T))
    assert_allclose(result.band, np.c_[rows @ delta, rows @ delta - margins])


@pytest.mark.parametrize("model", [None, KNeighborsRegressor(1)])
@pytest.mark.parametrize("variance", ["general", "stationary"])
def test_without_indicators_it_is_the_two_sided_breakdown_test(model, variance):
    made = backtest(model, X, y, cv=RollingSplit(30, test_size=10))
    expected = breakdown_test(made, variance=variance, alternative="two-sided")
    result = breakdown_regression(made, variance=variance)
    assert_allclose([result.statistic, result.pvalue], [expected.statistic**2, expected.pvalue])
    assert result.slopes_pvalue is None
    assert result.predict()["expected"].item() == pytest.approx(expected.surprise_losses.mean())


def test_lagged_surprises_respect_the_horizon():
    made = dated(horizon=3)
    result = breakdown_regression(made, FRAME["oil"], surprise_lags=2, overfit_correction=False)
    surprises = made.surprise_losses.to_numpy()
    columns = np.c_[np.ones(34), Z[-34:, 1], surprises[1:-3], surprises[:-4]]
    coef = np.linalg.lstsq(columns, surprises[4:], rcond=None)[0]
    assert list(result.coefficients.index) == ["intercept", "oil", "surprise_lag3", "surprise_lag4"]
    assert_allclose(result.coefficients["coefficient"], coef)
    assert_allclose(result.predict(5.0)["expected"], coef @ [1, 5, surprises[-1], surprises[-2]])


def test_lagged_surprises_are_indicators_like_any_other():
    made = backtest(None, X, y, cv=FixedSplit(40))
    later = backtest(None, X, y, cv=[(np.arange(40), np.arange(41, 80))])
    options = {"lags": 2, "overfit_correction": False, "variance": "stationary"}
    expected = breakdown_regression(later, made.surprise_losses.shift(1), **options)
    assert_allclose(
        breakdown_regression(made, surprise_lags=1, **options).covariance, expected.covariance
    )


def test_indicators_are_found_by_label_or_by_position():
    made = dated()
    expected = breakdown_regression(made, FRAME)
    holed = FRAME.assign(oil=FRAME["oil"].where(DATES > "2005"))
    for indicators in (
        FRAME[::-1],
        FRAME[30:],
        holed,
        Z,
        Z[40:].tolist(),
        Z * [1e-8, 1] + [0, 1e7],
    ):
        assert breakdown_regression(made, indicators).statistic == pytest.approx(expected.statistic)
    assert_allclose(expected.predict(FRAME[40:]), expected.band)
    for last in (Z[-1], FRAME.iloc[-1], FRAME[-1:]):
        assert_allclose(expected.predict(last), expected.band[-1:])
    assert pickle.loads(pickle.dumps(expected)).predict(FRAME).equals(expected.predict(FRAME))
    for wrong in (None, FRAME[["oil", "spread"]], [1.0]):
        with pytest.raises(ValueError, match=r"columns \['spread', 'oil'\]"):
            expected.predict(wrong)


def test_names_are_escaped():
    view = breakdown_regression(dated(), FRAME["oil"].rename("<i>"))._repr_html_()
    assert "&lt;i&gt;" in view


def test_size_and_power():
    def rejections(effect, draws):
        rng, count = np.random.default_rng(0), 0
        for _ in range(draws):
            stress = rng.uniform(size=400)
            target = rng.normal(size=400) * (1 + effect * stress)
            made = backtest(None, None, target, cv=FixedSplit(200))
            count += breakdown_regression(made, stress).pvalue < 0.05
        return count / draws

    assert abs(rejections(0, 200) - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 200)
    assert rejections(3, 20) > 0.8


@pytest.mark.parametrize(
    ("indicators", "options", "message"),
    [
        (Z[:30], {}, "Z has 30 rows.*40 forecasts.*80 rows"),
        (FRAME[:-1], {}, "no row for the forecast of 2019Q4"),
        (pd.concat([FRAME, FRAME]), {}, "2000Q1 is repeated"),
        (FRAME.where(FRAME.index.to_series() != "2012Q1"), {}, "Z contains NaN.*'spread'.*2012Q1"),
        (FRAME.assign(one=1), {}, "'one' is constant"),
        (FRAME.assign(both=Z.sum(axis=1)), {}, "'both' is constant.*combination"),
        (FRAME.assign(text="a"), {}, "'text' of Z is not numeric"),
        (Z, {"surprise_lags": 8}, "11 coefficients need at least 55"),
        (None, {"surprise_lags": 50}, "Too few forecasts"),
        (None, {"alpha": 5}, "alpha must be"),
    ],
)
def test_errors_name_their_cause(indicators, options, message):
    with pytest.raises(ValueError, match=message):
        breakdown_regression(dated(), indicators, **options)
