"""One cell of each paper's tables. A tolerance is three standard errors of the difference."""

import numpy as np
import pytest

from skbreaks import backtest
from skbreaks.evaluation import autocontour_test, breakdown_test, loss_stability_test
from skbreaks.model_selection import RollingSplit


def printed(rate, ours, theirs):
    return pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) * (1 / ours + 1 / theirs)))


def test_giacomini_rossi_table_1a_mc1_rolling_m50_n150():
    options = {"method": "asymptotic", "in_sample": "plain", "overfit_correction": False, "lags": 0}
    runs = (
        backtest(None, x[:, None], 2.73 - 0.44 * x + errors, cv=RollingSplit(50))
        for x, errors in np.random.default_rng(0).normal(size=(200, 2, 200))
    )
    rate = np.mean([breakdown_test(run, **options).pvalue < 0.05 for run in runs])
    assert rate == printed(0.492, 200, 5000)


def test_perron_yamamoto_table_4_dgp4_static_robust_sgr1_shift_5():
    samples = np.random.default_rng(0).normal(size=(150, 150)) + np.repeat([-5, 5, -5], 50)
    options = {"statistic": "sgr", "train_sizes": (29, 119), "max_splits": None}
    limit = loss_stability_test(None, None, samples[0, 1:], method="asymptotic", **options)
    values = [loss_stability_test(None, None, y[1:], n_resamples=1, **options) for y in samples]
    rate = np.mean([each.statistic > limit.critical_values[0.05] for each in values])
    assert rate == printed(0.44, 150, 1000)


def test_gonzalez_rivera_sun_table_2_sup_c_at_m_one_half():
    """Their 5% value rests on 2,000 draws, which gives it a standard error of about 0.35."""
    result = autocontour_test(np.linspace(0, 1, 1000), window=0.5, method="asymptotic")
    assert result.critical_values[0.05] == pytest.approx(30.902, abs=3 * 0.35)
