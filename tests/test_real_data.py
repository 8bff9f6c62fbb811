"""A few awkward FRED series; ``sweep_fred`` runs them all."""

import pytest

from skbreaks.datasets import read_fred_md
from tests.entry_points import MAKERS
from tests.sweep_fred import sweep


@pytest.mark.parametrize(
    ("file", "name", "lags", "has_hole"),
    [
        ("fredmd_2026-02.csv", "PAYEMS", 6, False),  # April 2020
        ("fredmd_2026-02.csv", "CPIAUCSL", 1, True),  # no value for 2025-10
        ("fredmd_2016-05.csv", "OILPRICEx", 6, False),  # constant for years on end
        ("fredqd_2026-02.csv", "NONBORRES", 1, False),  # a ratio whose base crosses zero
    ],
)
def test_every_entry_point_copes(shared_file, file, name, lags, has_hole):
    series = read_fred_md(shared_file(f"data/{file}"))[name]
    assert sweep(series, lags, MAKERS) == (has_hole, [])
