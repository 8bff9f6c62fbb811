"""The choice of a breakdown test's p-value, frozen models, and the causes of a breakdown."""

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.signal import lfilter
from scipy.stats import binom
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, PoissonRegressor, Ridge, SGDRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from skbreaks import BreakAwareRegressor, backtest
from skbreaks._base.parallel import resample
from skbreaks.evaluation import breakdown_test, loss_stability_test, rationality_test
from skbreaks.evaluation._common.resampling import shuffled_blocks
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit

NOISE, Y = np.random.default_rng(0).normal(size=(2, 100))
TREND = (np.arange(100.0) + NOISE)[:, None]


def test_auto_resamples_only_where_the_normal_pvalue_is_wrong():
    def result(estimator, X, cv, y=Y, **options):
        return breakdown_test(backtest(estimator, X, y, cv=cv), n_resamples=3, **options)

    fixed, picked = FixedSplit(50), BreakAwareRegressor(window="cv")
    assert "3 resamples of residuals (the model extrapolates)" in repr(result(None, TREND, fixed))
    assert "picked for its loss" in repr(result(picked, None, fixed))
    for quiet in result(None, NOISE[:, None], fixed), result(None, TREND, RollingSplit(50)):
        assert (quiet.method, quiet.notes, quiet.null_distribution) == ("asymptotic", (), None)
    assert "far too small" in result(None, TREND, fixed, method="asymptotic").notes[0]
    assert "picked for its low loss" in result(picked, None, RecursiveSplit(85)).notes[0]
    counts = np.random.default_rng(0).poisson(0.1 + np.arange(100) / 20)
    assert "far too small" in result(PoissonRegressor(), TREND / 100, fixed, counts).notes[0]


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_a_draw_is_the_whole_test_on_shuffled_rows(estimator):
    X, y, cv = NOISE[:, None], np.resize([1, 5], 100) * Y, RollingSplit(50, test_size=25)
    options = {"method": "bootstrap", "n_resamples": 4, "alternative": "less"}
    result = breakdown_test(backtest(estimator, X, y, cv=cv), **options)
    orders = resample(lambda rng: shuffled_blocks(100, 5, rng), 4, random_state=0)
    draws = [breakdown_test(backtest(estimator, X[o], y[o], cv=cv)).statistic for o in orders]
    assert result.null_distribution == pytest.approx(draws)
    assert result.pvalue == (np.sum(np.less_equal(draws, result.statistic)) + 1) / 5
    with parallel_config("threading"):
        shared = breakdown_test(backtest(estimator, X, y, cv=cv), n_jobs=2, **options)
    assert shared.null_distribution.tolist() == result.null_distribution.tolist()


def test_a_persistent_predictor_raises_no_false_alarms():
    rng, counts = np.random.default_rng(0), np.zeros(2)
    for _ in range(150):
        x = lfilter([1], [1, -0.99], rng.normal(size=120))
        run = backtest(None, x[:, None], x + rng.normal(size=120), cv=FixedSplit(30))
        quick = {"n_resamples": 19, "stop_above": 0.05, "random_state": rng}
        papers = {"method": "asymptotic", "overfit_correction": True}
        counts += [breakdown_test(run, **options).pvalue <= 0.05 for options in (quick, papers)]
    low, high = binom.interval(0.999, 150, 0.05)
    assert low <= counts[0] <= high < counts[1]


def test_a_curve_in_a_persistent_predictor_raises_no_false_alarms():
    rng, counts = np.random.default_rng(0), np.zeros(2)
    for _ in range(80):
        x = lfilter([1], [1, -0.98], rng.normal(size=200))
        run = backtest(None, x[:, None], 0.1 * x**2 + rng.normal(size=200), cv=FixedSplit(100))
        quick = {"n_resamples": 19, "stop_above": 0.05, "random_state": rng}
        for at, options in enumerate([quick, {"method": "asymptotic"}]):
            result = breakdown_test(run, **options)
            counts[at] += result.pvalue <= 0.05
            assert all(result.notes)
    assert counts[0] <= binom.interval(0.999, 80, 0.05)[1] < counts[1]


def test_a_shift_that_makes_a_lag_look_persistent_is_still_found():
    for shift in 4, 50:
        y = np.random.default_rng(shift).normal(size=201) + shift * (np.arange(201) > 110)
        run = backtest(None, y[:-1, None], y[1:], cv=FixedSplit(100))
        assert breakdown_test(run, n_resamples=59).pvalue <= 0.05


def test_seasons_that_do_not_balance_are_resampled_in_place():
    days = pd.date_range("2015-01-01", periods=1096)
    scale = 1 - 0.6 * np.sin(2 * np.pi * np.arange(1096) / 365.25)
    y = pd.Series(scale * np.random.default_rng(0).normal(size=1096), days)
    run = backtest(None, None, y, cv=FixedSplit(913))
    assert breakdown_test(run, method="asymptotic").pvalue < 0.01
    result = breakdown_test(run, n_resamples=39)
    assert (result.bootstrap, result.pvalue > 0.05) == ("residuals", True)
    assert breakdown_test(backtest(None, None, y, cv=FixedSplit(730))).method == "asymptotic"
    assert "00:00" not in repr(result)


@pytest.mark.parametrize("cv", [FixedSplit(1000), RollingSplit(1000)], ids=repr)
def test_a_few_enormous_errors_are_a_breakdown(cv):
    def result(size, **options):
        y = np.random.default_rng(0).normal(size=1090) + size * (np.arange(1090) >= 1083)
        return breakdown_test(backtest(None, None, y, cv=cv), **options)

    found, usual = result(100), result(100, method="asymptotic")
    assert (found.method, found.pvalue_is_bound) == ("bound", True)
    assert found.pvalue == pytest.approx(1 / (1 + found.statistic**2))
    assert found.pvalue < 1e-6 < 0.05 < usual.pvalue
    assert "7 of the 90 forecasts" in found.notes[0]
    assert "far too large" in usual.notes[0]
    assert "far too large" in result(5).notes[0]
    assert not result(0).notes


def test_heavy_tails_alone_seldom_reach_the_bound():
    samples = np.random.default_rng(0).standard_t(4, size=(300, 200))
    runs = (backtest(None, None, y, cv=FixedSplit(100)) for y in samples)
    assert sum(breakdown_test(run).method == "bound" for run in runs) <= 2


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline])
def test_a_frozen_model_is_judged_by_copies_only_if_it_saw_the_training_rows(wrap):
    rng, model, cv = np.random.default_rng(0), KNeighborsRegressor(2), FixedSplit(300)
    X = rng.normal(size=(540, 3))
    y = X.sum(axis=1) + rng.normal(size=540)
    data, earlier = (X[40:], y[40:]), (X[:40], y[:40])
    seen = backtest(wrap(FrozenEstimator(model.fit(X[40:340], y[40:340]))), *data, cv=cv)
    result = breakdown_test(seen)
    assert result.statistic == pytest.approx(
        breakdown_test(backtest(model, *data, cv=cv)).statistic
    )
    assert "refitted copies" in result.notes[0]
    assert breakdown_test(seen, in_sample="plain").pvalue < 0.001 < result.pvalue
    with pytest.raises(ValueError, match="frozen model"):
        breakdown_test(seen, method="bootstrap")
    frozen = wrap(FrozenEstimator(KNeighborsRegressor(20).fit(*earlier)))
    unseen = breakdown_test(backtest(frozen, *data, cv=RecursiveSplit(300, test_size=100)))
    assert unseen.in_sample == "plain"
    own = np.mean((y - frozen.predict(X))[40:340] ** 2)
    np.testing.assert_allclose(unseen.in_sample_losses, own)
    stability = loss_stability_test(frozen, *data, n_resamples=1, max_splits=2)
    assert (stability.in_sample, "frozen" in stability.notes[0]) == ("plain", True)


@pytest.mark.parametrize(("slope", "scale"), [(0, 1), (1.5, 1), (0, 2), (1, 2)])
def test_the_causes_estimate_proposition_6(slope, scale):
    rng, late, found = np.random.default_rng(0), np.arange(400) >= 200, []
    for _ in range(60):
        X = rng.normal(size=(400, 9))
        y = slope * late * X[:, 0] + np.where(late, scale, 1) * rng.normal(size=400)
        run = backtest(LinearRegression(), X, y, cv=FixedSplit(200))
        causes = breakdown_test(run, method="asymptotic").causes
        assert causes.sum() == pytest.approx(run.surprise_losses.mean())
        found.append(causes)
    gaps = np.mean(found, axis=0) - [slope**2, scale**2 - 1, 2 * 10 / 200]
    assert (np.abs(gaps) < 4 * np.std(found, axis=0) / np.sqrt(60) + 0.005).all()


def test_a_shift_among_the_forecasts_is_put_down_to_the_coefficients():
    y = np.random.default_rng(0).normal(size=400) + 5 * (np.arange(400) >= 310)
    result = breakdown_test(backtest(None, None, y, cv=FixedSplit(200)))
    assert result.causes["coefficients"] > 0.8 * result.causes.sum()
    assert "coefficients +" in repr(result)
    assert breakdown_test(backtest(Ridge(), TREND, Y, cv=RollingSplit(80))).causes is None


def test_updates_between_refits_are_noted():
    model = SGDRegressor(random_state=0)
    run = backtest(model, NOISE[:, None], Y, cv=FixedSplit(80), update=True)
    for test in breakdown_test, rationality_test:
        assert "not cover updates" in test(run).notes[-1]
