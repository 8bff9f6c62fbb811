import json

import numpy as np
import pytest
from scipy.signal import lfilter

from skbreaks import BaiPerron
from skbreaks.detection._chow import chow_test
from skbreaks.detection._multiple_breaks import multiple_break_test
from skbreaks.detection._sup_wald import sup_wald_test
from tests.detection.partitions import best_partition, load_reference, ssr_at
from tests.detection.reference import with_intercept

MBREAKS = {
    "iid": {},
    "regime_variances": {"cov": "regime"},
    "hac": {"cov": "hac", "prewhiten": False},
    "hac_prewhitened_default": {"cov": "hac"},
}


def sup_f_of_means(y, breaks, overreach=0):
    """supF with a variance for each regime; inner ones may also count the residual before them."""
    parts = np.split(y, breaks)
    means, sizes = np.array([part.mean() for part in parts]), np.array(list(map(len, parts)))
    squares = (y - np.repeat(means, sizes)) ** 2
    ssr = np.add.reduceat(squares, [0, *breaks])
    ssr[1:-1] += overreach * squares[np.array(breaks[:-1], dtype=int) - 1]
    precision = sizes**2 / ssr
    wald = precision @ (means - np.average(means, weights=precision)) ** 2
    return wald * (len(y) - len(parts)) / len(y) / len(breaks)


@pytest.mark.parametrize("name", MBREAKS)
def test_equals_mbreaks(shared_file, name):
    _, y, _ = load_reference(shared_file, "realint")
    outputs = json.loads(shared_file("reference/mbreaks_realint.json").read_text())
    expected, dates = outputs["results"][name], outputs["breakpoints"]
    if name == "regime_variances":  # mbreaks starts each inner regime's variance one row early
        wrong = [sup_f_of_means(y.to_numpy(), breaks, overreach=1) for breaks in dates]
        np.testing.assert_allclose(wrong, expected["supF_k"])
        expected["supF_k"] = [sup_f_of_means(y.to_numpy(), breaks) for breaks in dates]
    result = multiple_break_test(None, y, method="asymptotic", **MBREAKS[name])
    found = result.table["statistic"]
    np.testing.assert_allclose(found.iloc[:5], expected["supF_k"])
    np.testing.assert_allclose(found.iloc[7:], expected["supF_next"][1:4])
    assert result.statistic == pytest.approx(expected["UDmax"])
    assert [list(result.breaks_by_count[k]) for k in range(1, 6)] == dates
    # Bai and Perron's 5% value for supF(3|2) is 11.14.
    assert result.n_breaks == (3 if expected["supF_next"][2] > 11.14 else 2)
    assert result.break_labels.equals(y.index[dates[result.n_breaks - 1]])


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(36, 1)) + 1
    return X, X[:, 0] + rng.normal(size=36) + 3 * (np.arange(36) >= 20)


def test_statistics_equal_exhaustive_search(data):
    X, y = data
    Z, result = with_intercept(X), multiple_break_test(X, y, trim=0.2, max_breaks=3)
    found = result.table["statistic"]
    for k in (1, 2, 3):
        ssr, _ = best_partition(Z, y, k, 7)
        expected = (ssr_at(Z, y, []) / ssr - 1) * (36 - 2 * (k + 1)) / k
        assert found[f"supF({k})"] == pytest.approx(expected)
    within = [
        (ssr_at(Z[rows], y[rows], []) / best_partition(Z[rows], y[rows], 1, 7)[0] - 1) * (size - 4)
        for rows, size in ((slice(20), 20), (slice(20, 36), 16))
    ]
    assert found["supF(2|1)"] == pytest.approx(max(within))
    critical = result.table["5%"].iloc[:3]
    assert found["WDmax"] == pytest.approx((found.iloc[:3] * critical.iloc[0] / critical).max())


@pytest.mark.parametrize("cov", ["classic", "hc0", "hc3"])
@pytest.mark.parametrize("breaking", ["all", "intercept", 0])
def test_sup_f_is_a_scaled_chow_statistic(data, cov, breaking):
    options = {"cov": cov, "breaking": breaking, "method": "corrected"}
    result = multiple_break_test(*data, max_breaks=2, **options)
    chow = chow_test(*data, result.breaks_by_count[2], **options)
    factor = 1 if cov == "classic" else chow.df_resid / 36
    expected = chow.statistic * chow.df / 2 * factor
    assert result.table.loc["supF(2)", "statistic"] == pytest.approx(expected)


def test_one_break_is_the_sup_wald_test():
    X, y = np.split(np.random.default_rng(1).normal(size=(90, 3)), [2], axis=1)
    several, one = multiple_break_test(X, y, max_breaks=1), sup_wald_test(X, y)
    assert (several.statistic, several.pvalue) == pytest.approx((one.statistic, one.pvalue))


def test_the_bootstrap_agrees_with_the_tables():
    y = np.random.default_rng(2).normal(size=100)
    tabulated = multiple_break_test(None, y, max_breaks=3).table
    resampled = multiple_break_test(None, y, max_breaks=3, method="bootstrap", n_resamples=299)
    gaps = (resampled.table["pvalue"] - tabulated["pvalue"]).loc[:"WDmax"]
    assert gaps.abs().max() < 3 * 0.5 / np.sqrt(299)


def test_max_breaks_is_cut_to_what_fits_and_raises_beyond_the_tables():
    y = np.random.default_rng(3).normal(size=100)
    assert max(multiple_break_test(None, y, trim=0.25).breaks_by_count) == 3
    with pytest.raises(ValueError, match=r"from 2 to 9\. Pass method='bootstrap'"):
        multiple_break_test(None, y, trim=0.05, max_breaks=10)
    with pytest.raises(ValueError, match="step=90 leaves no date"):
        multiple_break_test(None, y, step=90)


@pytest.mark.parametrize("cov", ["classic", "regime", "hac"])
def test_sequential_dating_of_the_real_interest_rate(shared_file, cov):
    _, y, _ = load_reference(shared_file, "realint")
    dating = BaiPerron("sequential", cov=cov, method="asymptotic").fit(None, y)
    assert list(dating.breaks_) == ([24, 47, 79] if cov == "hac" else [47, 79])


def test_sequential_dating_can_allow_for_serial_correlation():
    y = lfilter([1.0], [1.0, -0.8], np.random.default_rng(4).normal(size=200))
    assert BaiPerron("sequential").fit(None, y).n_breaks_ > 0
    assert BaiPerron("sequential", cov="hac", n_resamples=99).fit(None, y).n_breaks_ == 0


def test_sequential_dating_follows_the_grid():
    y = np.random.default_rng(5).normal(size=200) + 8 * (np.arange(200) >= 196)
    assert list(BaiPerron("sequential", min_last_size=3).fit(None, y).breaks_) == [196]
    assert list(BaiPerron("sequential", min_last_size=3, step=4).fit(None, y).breaks_) == [196]
    assert BaiPerron("sequential", max_breaks=0).fit(None, y).n_breaks_ == 0


@pytest.mark.parametrize("breaks", [[], [37], [20, 61]])
def test_sequential_dating_of_noiseless_steps(breaks):
    y = 0.1 + np.searchsorted(breaks, np.arange(100), side="right") / 3
    assert list(BaiPerron("sequential").fit(None, y).breaks_) == breaks
    assert list(multiple_break_test(None, y).breaks) == breaks


def test_a_level_too_small_to_tell_raises(data):
    with pytest.raises(ValueError, match="below the smallest p-value"):
        BaiPerron("sequential", method="bootstrap", n_resamples=9).fit(*data)
