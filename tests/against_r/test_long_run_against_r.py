"""Long-run variances against sandwich, on each regression's squared residuals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbreaks._numerics.long_run import andrews_bandwidth, long_run_variance
from tests.against_r.answers import ROUNDING, answers
from tests.against_r.inputs import REGRESSIONS


@pytest.mark.parametrize("name", REGRESSIONS)
def test_equals_sandwich(name):
    r, y = answers(name), REGRESSIONS[name]["y"].to_numpy()
    design = np.c_[np.ones(len(y)), REGRESSIONS[name].drop(columns="y")]
    squares = (y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2
    for kernel in ("bartlett", "quadratic_spectral"):
        found = andrews_bandwidth(squares, kernel), long_run_variance(squares, kernel=kernel)
        assert_allclose(found[0], r[f"bandwidth_{kernel}"], ROUNDING)
        assert_allclose(found[1], r[f"variance_{kernel}"], ROUNDING)
    assert_allclose(long_run_variance(squares, lags=4), r["newey_west"], ROUNDING)
