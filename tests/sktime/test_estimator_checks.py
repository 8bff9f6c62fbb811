"""sktime's own checks. All of them take minutes: set SKBREAKS_ALL_CHECKS=1 to run them."""

import os

import pytest
from sktime.utils.estimator_checks import check_estimator

from skbreaks.sktime import BaiPerronDetector, BreakAwareForecaster, WindowedForecaster
from skbreaks.sktime._splitters import SktimeSplitter

# Each repeats one forecast over a large grid of indexes, horizons and columns.
GRIDS = [
    "test_predict_interval",
    "test_predict_time_index",
    "test_predict_time_index_with_X",
    "test_update_predict_predicted_index",
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "kind", [BaiPerronDetector, BreakAwareForecaster, SktimeSplitter, WindowedForecaster]
)
def test_sktime_checks(kind):
    left_out = None if os.environ.get("SKBREAKS_ALL_CHECKS") else GRIDS
    results = check_estimator(kind, tests_to_exclude=left_out, verbose=False)
    assert len(results) > 40
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}
