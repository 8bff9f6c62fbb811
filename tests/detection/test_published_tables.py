"""One cell of each table that Pesaran and Timmermann, and Boot and Pick, simulate."""

import importlib
from pathlib import Path

import pytest

REPLICATIONS = Path(__file__).parents[2] / "examples/replications"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(REPLICATIONS)
    return importlib.import_module


@pytest.mark.parametrize(
    ("cell", "name", "printed"),
    [((2, "B", 5), "estimated post_break", 0.487), ((4, "A", 14), "unknown pooled", 0.324)],
)
def test_pesaran_and_timmermann_s_relative_msfe(script, cell, name, printed):
    ratios, errors = script("pesaran_timmermann").relative_msfe(*cell, 120, ["full", name])
    assert abs(ratios[name] - printed) < 3 * errors[name] < 0.15


@pytest.mark.parametrize(
    ("cell", "name", "printed"),
    [((2, "B", 7), "estimated tradeoff", 90.5), ((4, "A", 14), "unknown cv", 39.4)],
)
def test_pesaran_and_timmermann_s_window_lengths(script, cell, name, printed):
    lengths, errors = script("pesaran_timmermann").window_lengths(*cell, 80, [name])
    assert abs(lengths[name] - printed) < 3 * errors[name] < 9


@pytest.mark.parametrize("forecast", ["post_break", "combined"])
def test_boot_and_pick_s_power(script, forecast):
    """Tables 3 and 4: W on 240 rows, no persistence, a break at mid-sample of lambda = 2."""
    paper, draws = script("_boot_pick_figures"), 250
    column = paper.LENGTHS.index(240) * len(paper.FRACTIONS) + paper.FRACTIONS.index(0.5)
    printed = paper.REJECTION_RATES[forecast][paper.EXCESSES.index(2)][column]
    rate = script("boot_pick").rejection_rates(forecast, 0.0, 2, 240, 0.5, draws)[0]
    assert abs(rate - printed) < 3 * (0.25 / draws) ** 0.5
