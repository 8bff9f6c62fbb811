import numpy as np
import pytest
from scipy.special import ndtr

from skbreaks._distributions.make_dsw_table import SPANS, TRIMS, dsw_draws
from skbreaks._distributions.splits import dsw_distribution, largest_sum_distribution
from skbreaks._distributions.table import load_table

# Perron and Yamamoto (2018), Table 1, from 5,000 draws: the 10%, 5% and 1% values by mu_bar.
TABLE_1 = {
    0.25: (10.928, 12.782, 16.310),
    0.5: (12.469, 14.279, 17.961),
    0.75: (13.769, 15.418, 19.130),
}


def noise(level, *draws):
    return 3.3 * np.sqrt(level * (1 - level) * sum(1 / count for count in draws))


@pytest.mark.parametrize("span", TABLE_1)
def test_dsw_table_agrees_with_the_papers(span):
    for level, value in zip((0.1, 0.05, 0.01), TABLE_1[span], strict=True):
        pvalue, _ = dsw_distribution(0.1, span).pvalue(value)
        assert pvalue == pytest.approx(level, abs=noise(level, 5000, load_table("dsw").draws))


def test_dsw_draws_equal_theorem_1():
    steps = 200
    walk = np.r_[0, np.cumsum(np.random.default_rng(5).standard_normal(steps))] / np.sqrt(steps)
    drawn = dsw_draws(1, steps, 5)[0]
    for trim, span in [(0.1, 0.25), (0.02, 0.0), (0.45, 0.8), (0.2, 0.95)]:
        values = []
        for split in range(round(span * steps) + 1):
            edge, mu = int(trim * (steps - split) + 1e-9), split / steps
            dates = np.arange(split + edge, steps - edge + 1)
            at = dates / steps
            bridge = (at - mu) * walk[-1] + (1 - at) * walk[split] - (1 - mu) * walk[dates]
            values.extend(bridge**2 / ((1 - at) * (1 - mu) * (at - mu)))
        assert drawn[TRIMS.index(trim), SPANS.index(span)] == pytest.approx(max(values), rel=1e-4)


def test_a_span_beyond_the_table_raises():
    with pytest.raises(ValueError, match="tabulated up to 95%"):
        dsw_distribution(0.1, 0.97)


@pytest.mark.parametrize("independent", [1, 4])
def test_largest_of_independent_and_repeated_sums(independent):
    weights = np.kron(np.eye(independent), np.ones(3000))
    pvalue, _ = largest_sum_distribution([*weights, -2 * weights[0]]).pvalue(2.2)
    expected = 1 - (2 * ndtr(2.2) - 1) ** independent
    assert pvalue == pytest.approx(expected, abs=noise(expected, 40_000))
