import numpy as np
import pytest
from scipy.stats import chi2, norm

from skbreaks._distributions.moving_window import (
    SimulatedDistribution,
    moving_chi2_distribution,
    moving_z_distribution,
)


def assert_tail(distribution, value, probability, other_draws=np.inf):
    error = np.sqrt(
        probability * (1 - probability) * (1 / len(distribution.draws) + 1 / other_draws)
    )
    assert distribution.pvalue(value) == pytest.approx(probability, abs=4 * error)


@pytest.mark.parametrize("h", [0.0, 1.0, 2.0, 2.5, 3.0, 3.5])
def test_one_sided_supremum_follows_slepians_formula(h):
    below = norm.cdf(h) ** 2 - norm.pdf(h) * (h * norm.cdf(h) + norm.pdf(h))
    assert_tail(moving_z_distribution(0.5, two_sided=False), h, 1 - below)


@pytest.mark.parametrize("aggregate", ["sup", "ave"])
def test_one_window_is_normal_or_chi_squared(aggregate):
    assert_tail(moving_z_distribution(1.0, aggregate=aggregate), norm.isf(0.025), 0.05)
    assert_tail(moving_chi2_distribution(1.0, 3, aggregate=aggregate), chi2.isf(0.05, 3), 0.05)


def test_a_short_window_matches_moving_sums_of_normal_numbers():
    sums = np.random.default_rng(0).standard_normal((20_000, 101)).cumsum(axis=1)
    highest = np.abs(sums[:, 30:] - sums[:, :-30]).max(axis=1) / np.sqrt(30)
    assert_tail(
        moving_z_distribution(0.3, window_rows=30), np.quantile(highest, 0.95), 0.05, 20_000
    )


def test_published_percentiles():
    """The 95% points for m = 0.7 in González-Rivera and Sun's Tables 1 and 2, from 2,000 draws."""
    assert_tail(moving_z_distribution(0.7), 2.537, 0.05, 2000)
    assert_tail(moving_z_distribution(0.7, aggregate="ave"), 1.774, 0.05, 2000)
    assert_tail(moving_chi2_distribution(0.7, 13), 29.008, 0.05, 2000)
    assert_tail(moving_chi2_distribution(0.7, 13, aggregate="ave"), 21.866, 0.05, 2000)


def test_critical_values_agree_with_pvalues_under_ties():
    distribution = SimulatedDistribution(np.random.default_rng(0).poisson(5, 39).astype(float))
    assert set(distribution.critical_values()) == {0.1, 0.05}
    for level, value in distribution.critical_values().items():
        assert distribution.pvalue(value + 0.01) <= level < distribution.pvalue(value)
    assert distribution.is_beyond(distribution.draws.max() + 1)
    assert not distribution.is_beyond(distribution.draws.max())


@pytest.mark.parametrize("fraction", [0.0, 1e-4, 1.5])
def test_fraction_out_of_range(fraction):
    with pytest.raises(ValueError, match="fraction of the rows"):
        moving_z_distribution(fraction)
