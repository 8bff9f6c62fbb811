import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skbreaks._distributions import make_stability_tables as generator
from skbreaks._distributions.closed_form import widening_band_tail
from skbreaks._distributions.stability import (
    distribution_of_maximum,
    double_max_distribution,
    qll_distribution,
    sup_f_distribution,
    sup_wald_distribution,
)
from skbreaks._distributions.table import load_table, read_table
from skbreaks._numerics.dating.mean_shifts import date_mean_shifts


def our_distribution(row):
    if row.test == "supF":
        null = sup_f_distribution(row.q, row.trimming, int(row.k))
    elif row.test == "sequential":
        null = distribution_of_maximum(
            [sup_f_distribution(row.q, row.trimming, 1)] * (int(row.k) + 1)
        )
    else:
        null = double_max_distribution(
            row.q, row.trimming, 5, row.alpha if row.test == "WDmax" else None
        )
    return null


def test_critical_values_are_within_three_percent_of_bai_and_perrons_or_within_their_noise(
    shared_file,
):
    table = pd.read_csv(shared_file("reference/bai_perron_critical_values.csv"))
    beyond = []
    for row in table[table["alpha"] >= 0.05].itertuples():
        if abs(our_distribution(row).critical_value(row.alpha) / row.critical_value - 1) < 0.03:
            continue
        if row.test != "sequential":
            beyond.append((row.test, row.trimming, row.q, row.alpha, row.k))
            continue
        # These come from the far tail of supF(1), which their 10,000 draws seldom reach.
        tail = 1 - (1 - row.alpha) ** (1 / (row.k + 1))
        ours = sup_f_distribution(row.q, row.trimming, 1).pvalue(row.critical_value)[0]
        assert abs(ours - tail) < 3 * np.sqrt(tail / 10_000)
    assert beyond == [("supF", 0.15, 1, 0.1, 5)]  # 3.35 against 3.47


def test_qll_critical_values():
    # From an independent simulation of the statistic, step by step.
    found = [qll_distribution(count).critical_value(0.05) for count in (1, 2, 3)]
    assert found == pytest.approx([8.37, 14.35, 19.97], rel=0.01)


@pytest.mark.parametrize("coefficients", [1, 6, 17, 50])
def test_without_room_to_move_the_distribution_is_chi_squared(coefficients):
    for breaks in (1, 2, 4, 6, 9):
        found = sup_f_distribution(coefficients, 1 / (breaks + 1), breaks).critical_value(0.05)
        level = stats.chi2.sf(breaks * found, breaks * coefficients)
        assert level == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 20_000))


@pytest.mark.parametrize("rows", [None, 20, 75, 10**6])
def test_every_trim_that_leaves_room_has_a_distribution(rows):
    for trim in np.arange(0.05, 0.2501, 0.007):
        for breaks in range(1, min(int(1 / trim), 10)):
            for null in (
                sup_f_distribution(20, trim, breaks, rows),
                double_max_distribution(1, trim, breaks, 0.05),
            ):
                values = list(null.critical_values().values())
                assert 0 < values[0] < values[1] < values[2]


TOO_FEW_ROWS = pytest.mark.xfail(
    reason="On 40 rows, supF(k) for several breaks rejects about 6% at a nominal 5%.",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.parametrize(
    ("rows", "size"), [pytest.param(40, 5, marks=TOO_FEW_ROWS), (100, 6), (250, 40)]
)
def test_distributions_between_the_nodes_fit_a_fresh_simulation(rows, size):
    draws = 8000
    ssr = np.array(
        [
            date_mean_shifts(y, size, 4)[0]
            for y in np.random.default_rng(0).normal(size=(draws, rows))
        ]
    )
    for k in range(1, 5):
        sup_f = (ssr[:, 0] / ssr[:, k] - 1) * (rows - k - 1) / k
        critical = sup_f_distribution(1, size / rows, k, rows, rows - k - 1).critical_value(0.05)
        noise = stats.norm.isf(0.0005) * np.sqrt(0.05 * 0.95 / draws)
        assert 0.05 - noise < np.mean(sup_f > critical) < 0.05 + noise


def test_outside_the_tables_raises():
    with pytest.raises(ValueError, match=r"coefficients is 61, but .* from 1 to 60"):
        sup_wald_distribution(61, 0.15)
    with pytest.raises(ValueError, match="No critical values"):
        sup_f_distribution(1, 0.25, 4)


def test_the_band_is_crossed_less_the_higher_it_is():
    tails = [widening_band_tail(height) for height in np.linspace(0, 3, 61)]
    assert tails[0] == 1
    assert (np.diff(tails) < 1e-12).all()


def test_the_generator_equals_direct_searches():
    sup_f = generator.several_breaks_draws(1, [1], seed=0)[0, 1, 0]
    y = np.random.default_rng(0).standard_normal(1000)
    ssr = date_mean_shifts(y[:500], 75, 9)[0]
    expected = np.where(np.isfinite(ssr[1:]), (ssr[0] - ssr[1:]) / np.arange(1, 10), np.nan)
    np.testing.assert_allclose(sup_f[7], expected, rtol=1e-4)

    found = generator.one_break_draws(1, [1], seed=0)[0, :, 1, 0, 6]
    path = np.array(
        [(y[:b].mean() - y[b:].mean()) ** 2 * b * (1 - b / 1000) for b in range(150, 851)]
    )
    expected = [path.max(), path.mean(), np.log(np.exp(path / 2).mean())]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("name", ["one_break", "several_breaks", "qll"])
def test_each_table_names_a_command_that_writes_it(name, tmp_path):
    shipped = load_table(name)
    assert shipped.generator == f"python -m {generator.__name__} {name} --draws {shipped.draws}"
    generator.main([name, "--draws", "25", "--folder", str(tmp_path)])
    written = read_table(tmp_path / f"{name}.npz")
    assert (written.axes, written.seed) == (shipped.axes, shipped.seed)
