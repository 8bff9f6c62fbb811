import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import binom, norm

from skbreaks._distributions import autocontour as exact
from skbreaks._numerics.statistics.autocontours import Battery, Statistic
from skbreaks.evaluation import Backtest, backtest
from skbreaks.evaluation._calibration.autocontour import autocontour_table, autocontour_test
from skbreaks.evaluation._calibration.pits import CONTOURS
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.model_selection import FixedSplit
from skbreaks.preprocessing import make_lagged

UNIFORM = np.random.default_rng(0).random(90)


def covariance(first, second):
    """Appendix A, term by term."""
    (j, a), (k, b) = first, second
    a, b = sorted([a, b])
    if j != k:
        return 4 * a**1.5 * (1 - a**0.5)
    return a * (1 - b) + 2 * (a * b**0.5 - a * b)


def slow_path(pit, squares, window):
    """Each window's quadratic form, counting the pairs in the paper's squares or hyper-cubes."""
    pit = pit.reshape(len(pit), -1)
    inverse = np.linalg.inv([[covariance(one, other) for one in squares] for other in squares])
    path = []
    for start in range(len(pit) - window + 1):
        gaps = []
        for lag, level in squares:
            side = level ** (1 / (2 * pit.shape[1]))
            rows = range(start + lag, start + window)
            inside = [max(*pit[t], *pit[t - lag]) <= side for t in rows]
            gaps.append(np.sqrt(len(inside)) * (np.mean(inside) - level))
        path.append(gaps @ inverse @ gaps)
    return np.array(path)


@given(
    seed=st.integers(0, 1000),
    statistic=st.sampled_from(["z", "contours", "lags"]),
    aggregate=st.sampled_from(["sup", "ave"]),
    lag=st.integers(1, 4),
    window=st.integers(11, 30),
    width=st.integers(1, 3),
)
def test_each_statistic_equals_its_slow_reference(seed, statistic, aggregate, lag, window, width):
    pit = np.random.default_rng(seed).random((30, width)).round(1)  # with 0, 1 and ties
    squares = {
        "z": [(lag, 0.3)],
        "contours": [(lag, level) for level in CONTOURS],
        "lags": [(k + 1, 0.3) for k in range(lag)],
    }[statistic]
    options = {} if statistic == "contours" else {"contour": 0.3}
    result = autocontour_test(
        pit,
        statistic=statistic,
        aggregate=aggregate,
        lag=lag,
        window=window,
        n_resamples=1,
        **options,
    )
    path = slow_path(pit, squares, window) ** (0.5 if statistic == "z" else 1)
    assert result.path.to_numpy() == pytest.approx(path, abs=1e-7)
    assert result.statistic == pytest.approx(path.max() if aggregate == "sup" else path.mean())


def test_the_covariances_standardise_the_fractions():
    statistics = [Statistic("contours", (2,), CONTOURS), Statistic("lags", (1, 2, 3), (0.5,))]
    draws = Battery(statistics, 500).values(np.random.default_rng(0).random((4000, 500)))[..., 0]
    assert (abs(draws.mean(axis=0) - [13, 3]) < 4 * draws.std(axis=0) / np.sqrt(4000)).all()


@pytest.mark.parametrize(("n_pits", "width"), [(60, 1), (200, 1), (60, 3)])
def test_size(n_pits, width):
    samples = np.random.default_rng(1).random((500, n_pits, width))
    count = sum(autocontour_test(pit).pvalue <= 0.05 for pit in samples)
    low, high = binom.interval(0.999, 500, 0.05)
    assert low <= count <= high


def test_a_statistic_that_always_ties_never_rejects():
    assert autocontour_test(np.full(30, 0.9), statistic="z", contour=1e-9).pvalue == 1


def test_the_limit_is_near_the_exact_distribution_in_a_long_sample():
    pit, options = np.random.default_rng(0).random(2000), {"statistic": "z", "aggregate": "ave"}
    limit = autocontour_test(pit, method="asymptotic", **options)
    finite = autocontour_test(pit, **options)
    assert limit.pvalue == pytest.approx(finite.pvalue, abs=4 * 0.5 / np.sqrt(9999))
    assert not limit.notes
    assert autocontour_test(pit**3, method="asymptotic", **options).pvalue_is_bound
    short = autocontour_test(pit[:15], method="asymptotic", **options)
    assert "reject too often" in short.notes[0]


def test_dependent_uniform_pits_are_rejected():
    noise = lfilter([0.6], [1, -0.8], np.random.default_rng(0).normal(size=300))
    assert autocontour_test(norm.cdf(noise), n_resamples=999).pvalue < 0.01


def test_the_result_says_when_and_where():
    pit = pd.Series(
        np.random.default_rng(0).random(150), pd.period_range("2000-01", periods=150, freq="M")
    )
    pit.iloc[60:110] = 1.0
    result = pickle.loads(pickle.dumps(autocontour_test(pit, contours=[0.9, 0.5])))
    assert result.peak_window[0] in (59, 60)  # the first such window has one pair that touches 59
    assert result.peak_end == result.path.idxmax() == result.peak_start + 49
    assert result.peak_shares["share"].tolist() == [0, 0]
    assert "the 90% contour at lag 1 holds 0%" in repr(result)
    single = autocontour_test(pit, statistic="z", contour=0.9)
    assert result.peak_shares["z"].iloc[1] == pytest.approx(-single.statistic)


def test_whole_sample():
    assert len(autocontour_test(UNIFORM, window=1.0, n_resamples=9).path) == 1


def test_the_table_holds_each_test():
    table = autocontour_table(UNIFORM, max_lag=2, contours=[0.2, 0.7], n_resamples=199)
    assert len(table) == 2 * (2 + 1 + 4)
    for row in table.itertuples():
        levels = {"contours": [0.2, 0.7]} if np.isnan(row.contour) else {"contour": row.contour}
        options = {"statistic": row.statistic, "aggregate": row.aggregate, "lag": row.lag}
        one = autocontour_test(UNIFORM, n_resamples=199, **options, **levels)
        assert row[5:] == pytest.approx(
            (one.statistic, one.pvalue, one.critical_values[0.05], one.peak_start, one.peak_end)
        )


def test_draws_are_cached_and_do_not_depend_on_n_jobs():
    battery = Battery([Statistic("z", (1,), (0.5,))], 10)
    assert exact.exact_draws(battery, 30, 250) is exact.exact_draws(battery, 30, 250)
    one, two = (
        exact.exact_draws(battery, 30, 250, random_state=np.random.default_rng(0), n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert np.array_equal(one, two)


@pytest.mark.parametrize(
    ("pit", "options", "message"),
    [
        (np.r_[UNIFORM, 1.01], {}, r"in \[0, 1\], but it is 1.01 at row 90"),
        (np.c_[UNIFORM, -UNIFORM], {}, r"Column 1 of pit must lie in \[0, 1\]"),
        (np.r_[np.nan, UNIFORM], {}, "NaN, first at row 0"),
        (pd.DataFrame({"a": UNIFORM, "b": np.nan}), {}, "Column 'b' of pit contains NaN"),
        (pd.Series(UNIFORM, pd.date_range("2000", periods=90)[::-1]), {}, "newest first"),
        ([], {}, "no PITs"),
        (np.zeros((30, 2, 2)), {}, r"shape \(30, 2, 2\)"),
        (UNIFORM[:20], {}, "6 of the 20 PITs is too short for 13 contour"),
        (UNIFORM, {"statistic": "z", "lag": 30}, "too short .* at lag 30"),
        (UNIFORM, {"window": 91}, "longer than the 90"),
        (UNIFORM, {"contours": [0.5, 0.5]}, "distinct"),
        (UNIFORM, {"contours": [50]}, "Each contour"),
        (UNIFORM, {"contour": 0.9}, "contours="),
        (UNIFORM, {"statistic": "z", "contours": [0.9]}, "contour="),
        (UNIFORM, {"method": "table"}, "method must be"),
        (UNIFORM, {"method": "exact", "simulator": print}, "method='bootstrap'"),
        (Backtest.from_forecasts(UNIFORM, UNIFORM), {}, "no PITs"),
        (Backtest.from_forecasts(UNIFORM, UNIFORM, pit=UNIFORM, horizon=3), {}, "dependent"),
        (Backtest.from_forecasts(UNIFORM, UNIFORM, pit=UNIFORM, horizon=3).pit, {}, "dependent"),
    ],
)
def test_bad_input(pit, options, message):
    with pytest.raises(ValueError, match=message):
        autocontour_test(pit, **options)


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.HorizonWarning")
@pytest.mark.parametrize("splitter_horizon", [1, 4])
def test_multi_step_backtests_raise(splitter_horizon):
    X, y = make_lagged(pd.Series(UNIFORM), horizon=4)
    result = backtest(DensityRegressor(), X, y, cv=FixedSplit(30, horizon=splitter_horizon))
    with pytest.raises(ValueError, match=r"horizon=4\. Multi-step"):
        autocontour_test(result)


def test_many_forecasts_for_each_training_row_get_a_note():
    y = np.random.default_rng(0).normal(size=400)
    for train_size, count in [(200, 1), (370, 0)]:
        result = backtest(DensityRegressor(), None, y, cv=FixedSplit(train_size))
        assert len(autocontour_test(result, n_resamples=9).notes) == count
