import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skbreaks._time.spacing import Spacing

CALENDARS = [
    *(
        pd.date_range("2020-02-03", periods=90, freq=f)
        for f in ("D", "B", "W-FRI", "ME", "QS", "h")
    ),
    pd.date_range("2020-02-20", periods=90, tz="Europe/Madrid"),
    pd.date_range("2020-10-23", periods=90, freq="h", tz="Europe/Madrid"),
    pd.period_range("2020", periods=90, freq="M"),
    pd.timedelta_range(0, periods=90, freq="90min"),
    pd.Index(np.arange(1900, 1990)),
]


@pytest.mark.parametrize("dates", CALENDARS, ids=range(len(CALENDARS)))
@pytest.mark.parametrize("edges", [[], [1, 2, 30], list(range(1, 74))], ids=len)
def test_ticks_count_periods_across_gaps_in_any_batches(dates, edges):
    seen = np.delete(np.arange(80), [20, 40, 41, 42, 60, 70])
    spacing, ticks = Spacing(), []
    for batch in np.split(seen, edges):
        spacing, new = spacing.after(dates[batch], len(batch))
        ticks.extend(new)
    assert_array_equal(ticks, seen + 1)
    assert_array_equal(spacing.periods_until(dates[77:88]), np.maximum(np.arange(-2, 9), 0))


def test_undated_periods_follow_one_another():
    spacing, _ = Spacing().after(None, 3)
    assert_array_equal(spacing.after(None, 2)[1], [4, 5])
    assert not spacing.is_dated
