import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.neighbors import KNeighborsRegressor

from skbreaks import backtest
from skbreaks.evaluation import Backtest, rationality_test
from skbreaks.evaluation._backtesting.schemes import SCHEMES
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.designs import broken_regression
from tests.evaluation._breakdown.reference import Reference

X, y = broken_regression(80, size=0.5)
Z = np.random.default_rng(1).normal(3, size=(80, 2))


@pytest.mark.parametrize(("m", "tau"), [(25, 1), (45, 3)])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_equals_proposition_7_with_the_error_as_the_loss(scheme, m, tau):
    made = backtest(None, X, y, cv=SCHEMES[scheme](m, horizon=tau))
    z = Z[m + tau - 1 :]
    delta, covariance, wald = Reference(X, y, scheme, m, tau, lambda e: e).regression(z, 2)
    given = Backtest.from_forecasts(
        made.actual, made.predictions, horizon=tau, scheme=scheme, train_size=m
    )
    for result in (
        rationality_test(made, z, correction="intercept", lags=2),
        rationality_test(given, z, lags=2),
    ):
        assert_allclose(result.coefficients["coefficient"], delta)
        assert_allclose(result.covariance, covariance)
        assert result.statistic == pytest.approx(wald)


def test_without_a_scheme_it_is_newey_wests_test_of_a_mean():
    expected = sm.OLS(y, np.ones(80)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    result = rationality_test(Backtest.from_forecasts(y, np.zeros(80)), lags=3)
    assert result.correction == "none"
    assert result.coefficients["statistic"].item() == pytest.approx(expected.tvalues[0])


def test_the_models_own_regressors_take_the_whole_correction():
    made = backtest(None, X, y, cv=FixedSplit(20))
    plain = rationality_test(made, X, correction="none")
    assert_allclose(rationality_test(made, X).covariance, (1 + 60 / 20) * plain.covariance)


def test_mincer_zarnowitz_needs_more_than_the_papers_correction():
    rng, draws, pvalues = np.random.default_rng(0), 200, []
    for _ in range(draws):
        x = rng.normal(size=(400, 1))
        made = backtest(None, x, x[:, 0] + rng.normal(size=400), cv=FixedSplit(100))
        tests = (
            rationality_test(made, made.predictions, correction=c) for c in ("auto", "intercept")
        )
        pvalues.append([test.pvalue for test in tests])
    ours, papers = (np.array(pvalues) < 0.05).mean(axis=0)
    margin = 3 * np.sqrt(0.05 * 0.95 / draws)
    assert abs(ours - 0.05) < margin < papers - 0.05


def test_finds_an_omitted_predictor():
    made = backtest(None, None, y + 3 * Z[:, 0], cv=RollingSplit(20))
    assert rationality_test(made, Z[:, 0]).slopes_pvalue < 0.01


def test_other_learners_are_corrected_only_toward_caution():
    for cv, expected in ((FixedSplit(30), "regressors"), (RollingSplit(30, test_size=5), "none")):
        assert rationality_test(backtest(KNeighborsRegressor(), X, y, cv=cv)).correction == expected


def test_errors_name_their_cause():
    with pytest.raises(ValueError, match="errors are constant"):
        rationality_test(Backtest.from_forecasts(y, y + 1))
    with pytest.raises(ValueError, match="Every forecast is exact"):
        rationality_test(Backtest.from_forecasts(y, y))
    with pytest.raises(ValueError, match="Pass scheme and train_size"):
        rationality_test(Backtest.from_forecasts(y, y / 2), correction="intercept")


@pytest.mark.parametrize(("horizon", "n_rows", "noted"), [(1, 90, 0), (4, 90, 1), (4, 600, 0)])
def test_a_few_overlapping_forecasts_get_a_note(horizon, n_rows, noted):
    y = np.random.default_rng(0).normal(size=n_rows)
    result = rationality_test(backtest(None, None, y, cv=RecursiveSplit(30, horizon=horizon)))
    assert sum("overlap" in note for note in result.notes) == noted
