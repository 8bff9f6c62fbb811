import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from examples.replications._boot_pick_figures import CRITICAL_VALUES
from skbreaks._distributions import make_equal_accuracy_table as generator
from skbreaks._distributions.equal_accuracy import (
    FORECASTS,
    STATISTICS,
    TABLE_NAME,
    EstimatedDateDistribution,
    KnownDateDistribution,
)
from skbreaks._distributions.table import load_table, tails_for


@pytest.mark.parametrize("table", CRITICAL_VALUES, ids=lambda table: table.name)
def test_within_three_percent_of_the_paper(table):
    for (statistic, level), printed in table.rows.items():
        null = EstimatedDateDistribution(statistic, table.forecast, table.trim)
        for fraction, value in zip(table.fractions, printed, strict=True):
            if value is not None:
                ours = null.distribution(fraction).critical_value(level) if level else None
                assert (ours or null.magnitude(fraction)) == pytest.approx(value, rel=0.03)


def test_the_generator_gives_the_stored_table():
    table, draws = load_table(TABLE_NAME), 3000
    assert (table.generator, table.draws) == (generator.COMMAND, generator.DRAWS)
    fresh = generator.simulate(0.25, draws, seed=1)[..., list(tails_for(draws)).index(0.5)]
    stored = table.quantiles[-1][..., list(tails_for(table.draws)).index(0.5)]
    # The magnitude has a standard error of about 2 / sqrt(draws), and carries over to root W.
    fresh[..., 0], stored = np.sqrt(fresh[..., 0]), stored.copy()
    stored[..., 0] = np.sqrt(stored[..., 0])
    np.testing.assert_allclose(fresh, stored, atol=8 / np.sqrt(draws))


@pytest.mark.parametrize("forecast", FORECASTS)
@pytest.mark.parametrize(("trim", "fraction"), [(0.12, 0.3), (0.22, 0.7)])
def test_forecasts_of_a_mean_are_equally_accurate_between_the_nodes(forecast, trim, fraction):
    n, draws, null = 500, 8000, EstimatedDateDistribution("wald", forecast, trim)
    y = np.random.default_rng(0).normal(size=(draws, n))
    y[:, : round(fraction * n)] += null.magnitude(fraction) / np.sqrt(n * fraction * (1 - fraction))
    dates = np.arange(round(trim * n), n - round(trim * n) + 1)
    before = y.cumsum(axis=1)[:, dates - 1]
    after = (y.sum(axis=1, keepdims=True) - before) / (n - dates)
    walds = (before / dates - after) ** 2 * dates * (n - dates) / n
    wald, later = walds.max(axis=1), after[np.arange(draws), walds.argmax(axis=1)]
    if forecast == "combined":
        later = (y.mean(axis=1) + wald * later) / (1 + wald)
    gain = y.mean(axis=1) ** 2 - later**2
    assert abs(gain.mean()) < 3 * stats.sem(gain)
    rate = np.mean(wald > null.distribution(fraction).critical_value(0.05))
    assert abs(rate - 0.05) < 3 * np.sqrt(0.05 * 0.95 / draws)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_the_critical_wald_has_the_level_as_its_pvalue(statistic):
    null = EstimatedDateDistribution(statistic, "combined", 0.08)
    fractions = expit(np.linspace(-1.01, 1.01, 30) * logit(0.92))
    for wald, fraction in zip(null.critical_wald(0.03, fractions), fractions, strict=True):
        assert null.judge(wald, fraction)["pvalue"] == pytest.approx(0.03)


def test_a_known_date_is_noncentral_chi_squared():
    outcome = KnownDateDistribution("wald", "post_break").judge(5.0, 0.5)
    assert outcome["pvalue"] == pytest.approx(stats.ncx2.sf(5.0, 1, 1))
    assert outcome["critical_values"][0.05] == pytest.approx(stats.ncx2.isf(0.05, 1, 1))
    assert KnownDateDistribution("s", "post_break").judge(5.0, 0.5)["pvalue"] == outcome["pvalue"]
    assert KnownDateDistribution("wald", "post_break").judge(1e9, 0.5)["pvalue_is_bound"]


def test_the_combined_forecast_at_a_known_date_breaks_even_at_its_magnitude():
    earlier, later = np.random.default_rng(0).normal(size=(2, 400_000))
    earlier += np.sqrt(2) * KnownDateDistribution("wald", "combined").magnitude(0.5)
    wald, full = (earlier - later) ** 2 / 2, (earlier + later) / 2
    gain = full**2 - ((full + wald * later) / (1 + wald)) ** 2
    assert abs(gain.mean()) < 3 * stats.sem(gain)
