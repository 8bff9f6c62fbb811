"""The scan and its simulation, against slow references."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

from skbreaks._numerics.statistics.rank_scan import garch_variances, simulate_peaks
from skbreaks.monitoring._error_model import CLIP, rank_scores
from skbreaks.monitoring._scan import Scan
from tests.monitoring.streams import noise


def moving_sums(values, reference, windows):
    """Axes: score, period, window."""
    quantiles = norm.ppf((np.arange(len(reference) + 1) + 0.5) / (len(reference) + 1))
    tables = [(table - table.mean()) / table.std() for table in (quantiles, quantiles**2)]
    ranks = [slice(sum(reference < x), sum(reference <= x) + 1) for x in values]
    scores = [[table[rank].mean() for rank in ranks] for table in tables]
    periods = range(1, len(values) + 1)
    sums = np.array(
        [[[sum(s[max(t - w, 0) : t]) for w in windows] for t in periods] for s in scores]
    )
    sums[0] = np.abs(sums[0])
    return sums


def test_the_scan_equals_its_definition():
    for errors in (lfilter([1], [1, -0.5, -0.3], noise(200)), noise(200).round()):
        errors[150] = 50
        scan = Scan.learn(errors[:120], 1, 80, 0.2, np.random.default_rng(0))
        standard = (errors - scan.center) / scan.scale
        lagged = standard.clip(-CLIP, CLIP) - scan.offset
        innovations = standard - lfilter([0, *scan.coef], [1], lagged)
        assert_allclose(scan.reference, np.sort(innovations[len(scan.coef) : 120]), atol=1e-12)
        expected = moving_sums(innovations[120:], scan.reference, scan.windows)
        ratios = (expected / scan.limits[:, None]).max(axis=2)
        assert_allclose(scan.advance(errors[120:])[1], ratios, atol=1e-12)


def test_the_simulation_equals_the_scan_of_garch_errors():
    shocks, windows = noise(160).reshape(2, 80), np.array([2, 5, 16])
    garch, peaks = np.array([[0.0, 0.0], [0.9, 0.1]]), np.empty((2, 2, 3))
    simulate_peaks(shocks, garch, rank_scores(33), windows, peaks, 40)
    for row, (persistence, response), found in zip(shocks, garch, peaks, strict=True):
        errors, variance = [], 1.0
        for shock in row:
            errors.append(shock * variance**0.5)
            variance = (
                1 - persistence + response * errors[-1] ** 2 + (persistence - response) * variance
            )
        variances = garch_variances(np.square(errors), np.array([[persistence, response]]))
        assert_allclose(variances[0], (errors / row) ** 2)
        expected = moving_sums(errors[40:], np.array(errors[7:40]), windows).max(axis=1)
        assert_allclose(found, expected.clip(0), atol=1e-12)
