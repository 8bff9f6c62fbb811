import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbreaks.datasets._bundled import load_chicago_transit, load_nile, load_us_macro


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


def test_chicago_transit_matches_its_source(shared_file):
    path = shared_file("data/applied/chicago_transit.csv")
    source = pd.read_csv(path, index_col="date", parse_dates=True).loc["2016":]
    data = load_chicago_transit()
    assert_array_equal(data.index, source.index)
    assert_array_equal(data[["bus", "rail"]], source[["bus", "rail"]])
    assert_array_equal(data["day_type"].cat.codes, source["day_type"].map("WAU".index))


def test_chicago_day_types_agree_with_the_calendar():
    kind = load_chicago_transit()["day_type"]
    assert set(kind.index[kind == "weekday"].day_of_week) == {0, 1, 2, 3, 4}
    assert set(kind.index[kind == "saturday"].day_of_week) == {5}
    assert kind["2019-12-25"] == "sunday_or_holiday"
