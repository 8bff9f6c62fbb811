import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks.datasets._bundled import load_nile, load_us_macro


@pytest.fixture
def sources():
    return pytest.importorskip("statsmodels.datasets")


def test_us_macro_matches_its_source(sources):
    source, data = sources.macrodata.load_pandas().data, load_us_macro()
    assert_array_equal(data.index.year, source["year"][1:])
    assert_array_equal(data.index.quarter, source["quarter"][1:])
    assert_array_equal(data[["inflation", "unemployment"]], source[["infl", "unemp"]][1:])
    assert_allclose(data["gdp_growth"], 400 * np.diff(np.log(source["realgdp"])))
    assert_allclose(data["real_rate"], data["tbill"] - data["inflation"], atol=0.011)
    assert data.notna().all(axis=None)


def test_nile_matches_its_source(sources):
    source, flow = sources.nile.load_pandas().data, load_nile()
    assert_array_equal(np.c_[flow.index.year, flow], source)
