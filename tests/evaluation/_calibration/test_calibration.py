import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from skbreaks import DensityRegressor, backtest
from skbreaks._numerics.statistics.uniformity import MultiplierBootstrap
from skbreaks.evaluation import Backtest, autocontour_test, calibration_test
from skbreaks.exceptions import InsufficientDataError
from skbreaks.model_selection import FixedSplit

PIT = np.random.default_rng(0).random(400) ** 1.1


def overlapping(rng, n_rows, horizon=4):
    errors = lfilter(np.ones(horizon), [horizon**0.5], rng.normal(size=n_rows + horizon))
    return errors[horizon:]


def test_one_step_statistics_and_pvalues_equal_scipys():
    ks, cvm = calibration_test(PIT), calibration_test(PIT, statistic="cvm")
    expected = stats.kstest(PIT, "uniform"), stats.cramervonmises(PIT, "uniform")
    assert ks.statistic == pytest.approx(20 * expected[0].statistic)
    assert cvm.statistic == pytest.approx(expected[1].statistic)
    assert [ks.pvalue, cvm.pvalue] == pytest.approx([e.pvalue for e in expected], abs=0.02)
    # Rossi and Sekhposyan's 5% values.
    assert ks.critical_values[0.05] == pytest.approx(1.34, abs=0.03)
    assert cvm.critical_values[0.05] == pytest.approx(0.46, abs=0.03)


def test_a_multiplier_draw_equals_the_sum_over_blocks():
    levels, pit = np.linspace(0, 1, 1002)[1:-1], PIT[:50]
    multipliers = np.random.default_rng(1).standard_normal(46) / np.sqrt(5)
    blocks = [((pit[j : j + 5, None] <= levels) - levels).sum(axis=0) for j in range(46)]
    process = multipliers @ blocks / np.sqrt(46)
    found = MultiplierBootstrap(pit, 5)(np.random.default_rng(1))
    assert found == pytest.approx((np.abs(process).max(), np.mean(process**2)))


def test_size_and_power_several_steps_ahead():
    rng, counts = np.random.default_rng(0), np.zeros(3)
    for _ in range(200):
        run = backtest(
            DensityRegressor(), None, overlapping(rng, 300), cv=FixedSplit(100, horizon=4)
        )
        shifted = stats.norm.cdf(overlapping(rng, 200) + 1)
        tests = (calibration_test(p, horizon=4, n_resamples=19) for p in (run, run.pit, shifted))
        counts += [test.pvalue <= 0.05 for test in tests]
    low, high = stats.binom.interval(0.999, 200, 0.05)
    assert low <= counts[0] <= high < counts[1]  # bare PITs are judged as they were issued
    assert counts[2] > 160


@pytest.mark.parametrize("test", [autocontour_test, calibration_test])
def test_auto_picks_its_method_by_the_model_and_the_split(test):
    X, y = np.random.default_rng(0).normal(size=(2, 330, 1))

    def method(estimator, train_size):
        run = backtest(DensityRegressor(estimator), X, y[:, 0], cv=FixedSplit(train_size))
        first, again = (test(run, n_resamples=19) for _ in range(2))
        np.testing.assert_array_equal(first.null_distribution, again.null_distribution)
        return first.method

    assert [method(None, 300), method(None, 100)] == ["exact", "bootstrap"]
    assert method(Ridge(), 100) == "location_scale"
    assert test(PIT, n_resamples=19).method == "exact"


def test_location_scale_holds_the_size_of_forecasts_made_elsewhere():
    rng, counts = np.random.default_rng(0), np.zeros(2)
    for y in rng.normal(size=(150, 200)):
        pit = stats.norm.cdf(y[50:], y[:50].mean(), y[:50].std() * 50 / 49)
        run = Backtest.from_forecasts(y[50:], 0 * pit, pit=pit, scheme="fixed", train_size=50)
        tests = (calibration_test(p, n_resamples=19, random_state=rng) for p in (run, pit))
        counts += [test.pvalue <= 0.05 for test in tests]
    low, high = stats.binom.interval(0.999, 150, 0.05)
    assert low <= counts[0] <= high < counts[1]


def test_the_curve_leaves_its_band_when_the_test_rejects():
    for pit, rejects in (PIT**2, True), ((np.arange(400) + 0.5) / 400, False):
        result = calibration_test(pit, n_resamples=199)
        inside = result.curve["observed"].between(result.curve["lower"], result.curve["upper"])
        assert (result.pvalue <= 0.05, not inside.all()) == (rejects, rejects)
    assert "of the outcomes fell below the" in repr(result)
    np.testing.assert_array_equal(result.plot().lines[0].get_ydata(), result.curve["observed"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 3, "method": "exact"}, "needs independent PITs"),
        ({"horizon": 3, "block_size": 2}, "block_size must be an integer of at least 3"),
        ({"horizon": 3, "block_size": 200}, "must hold 3 blocks"),
        ({"block_size": 5}, "belongs to method='multiplier'"),
        ({"method": "location_scale"}, "needs training windows"),
        ({"statistic": "ad"}, "statistic must be"),
    ],
)
def test_errors_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        calibration_test(PIT, **options)


def test_too_few_pits_a_shortened_horizon_and_a_panel_raise():
    with pytest.raises(InsufficientDataError, match="at least 36"):
        calibration_test(PIT[:30], horizon=12)
    with pytest.raises(ValueError, match="have horizon=4"):
        calibration_test(Backtest.from_forecasts(PIT, PIT, pit=PIT, horizon=4), horizon=1)
    with pytest.raises(ValueError, match=r"panel.*share a shock"):
        calibration_test(pd.Series(PIT, pd.date_range("2020", periods=200).repeat(2)))
