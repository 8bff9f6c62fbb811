import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skbreaks.datasets import read_fred_md

TEXT = """\
sasdate,RPI,CMRMTSPLx,S&P div yield
Transform:,5,2,1
11/1/1999,2289.8,255861.885,-3.158
12/1/1999,2299.6,,3.2
1/1/2000,2314.4,256866.3717,3.15
2/1/2000,2328.5,260001.5,
"""


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_fred_md(io.BytesIO(content), **options)


def with_dates(spell):
    return re.sub(r"\d+/1/\d+", lambda date: spell(pd.Timestamp(date[0])), TEXT)


def with_lines(change):
    return "\n".join(change(TEXT.splitlines()))


SPELLINGS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%Y-%m",
    "%Y%m%d",
    "%YM%m",
    "%b-%y",
    "%d-%b-%Y",
    '"%B %d, %Y"',
    "%Y-%m-%dT00:00:00Z",
    "%m/%d/%Y 12:00:00 AM",
]
RESAVED = {
    **{name: TEXT.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    **{form: with_dates(lambda date, form=form: date.strftime(form)) for form in SPELLINGS},
    "month ends": with_dates(lambda date: f"{date + pd.offsets.MonthEnd():%d/%m/%Y}"),
    "serial dates": with_dates(lambda date: str((date - pd.Timestamp("1899-12-30")).days)),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "grouped digits": TEXT.replace(",", ";").replace(".", ",").replace("255861", "255.861"),
    "quoted groups": TEXT.replace("2289.8", '"2,289.8"'),
    "tabs": TEXT.replace(",", "\t"),
    "spaces": TEXT.replace(",", " , "),
    "windows": TEXT.replace("\n", "\r\n"),
    "old mac": TEXT.replace("\n", "\r"),
    "upper case": TEXT.upper(),
    "lower case": TEXT.lower(),
    "title": ("Données, février;\n\n" + TEXT).encode("cp1252"),
    "empty rows": TEXT.replace("\n1/1", "\n\n1/1") + ",,,\n,,,\n",
    "margins": with_lines(lambda lines: [f",{line},," for line in lines]),
    "dates last": re.sub(r"(?m)^([^,]*),(.*)$", r"\2,\1", TEXT),
    "renamed dates": TEXT.replace("sasdate", "Month"),
    "newest first": with_lines(lambda lines: lines[:2] + lines[:1:-1]),
    "full-width digits": TEXT.replace("5", "\uff15").replace(".", "\uff0e"),
    "marked missing": TEXT.replace(",,", ",#N/A,"),
}


def test_reads_a_path(tmp_path):
    (tmp_path / "fred.csv").write_text(TEXT)
    frame = read_fred_md(tmp_path / "fred.csv", transform=False)
    expected = pd.read_csv(io.StringIO(TEXT), index_col=0, skiprows=[1])
    expected.index = pd.period_range("1999-11", "2000-02", freq="M", name="date")
    assert_frame_equal(frame, expected)


@pytest.mark.parametrize("content", RESAVED.values(), ids=RESAVED)
def test_a_resaved_file_gives_the_same_frame(content):
    assert_frame_equal(read(content), read(TEXT))


def test_each_transformation_code():
    rows = [f"{month}/1/2000" + f",{value}" * 7 for month, value in enumerate([2, 3, 12], start=1)]
    frame = read("\n".join(["sasdate,a,b,c,d,e,f,g", "Transform:,1,2,3,4,5,6,7", *rows]))
    assert_allclose(frame.iloc[-1], [12, 9, 8, np.log(12), np.log(4), np.log(4 / 1.5), 3 - 0.5])
    assert list(frame.isna().sum()) == [0, 1, 2, 0, 1, 2, 2]


@pytest.mark.parametrize("dates", [("12/1/1959", "3/1/1960"), ("1959Q4", "1960Q1")])
def test_quarterly_files(dates):
    frame = read("sasdate,GDPC1\nfactors,0\ntransform,2\n{},5\n{},7\n".format(*dates))
    assert frame["GDPC1"].dropna().to_dict() == {pd.Period("1960Q1"): 2}


def test_what_is_ambiguous_needs_an_option():
    text = "sasdate;Prämie\n1/1/2000;1.234\n2/1/2000;2.500\n"
    with pytest.raises(ValueError, match=r"Line 2.*may be 1.234 or 1234.*decimal="):
        read(text, transform=False)
    with pytest.raises(ValueError, match="encoding="):
        read(text.encode("cp1252"), transform=False)
    frame = read(text.encode("cp1252"), transform=False, decimal=",", encoding="cp1252")
    assert list(frame["Prämie"]) == [1234, 2500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "not a FRED-MD"),
        (b"PK\x03\x04", "Save it as CSV"),
        (with_lines(lambda lines: lines[:2]), "at least 2 dated rows"),
        (with_lines(lambda lines: lines[:1] + lines[2:]), "no 'Transform:' row"),
        (with_lines(lambda lines: lines[:3] + lines[4:]), "1999-12 is missing between lines 3"),
        (with_lines(lambda lines: lines + lines[-1:]), "2000-02 stands twice, on lines 6 and 7"),
        (TEXT[:-8], "Line 6.* has 3 cells and the header has 4"),
        (TEXT + "Total,1,2,3", "Line 7 begins with 'Total'"),
        (TEXT.replace("12/1/1999", "\ufffd\u06f3\ufffd\u06f3"), "Line 4 begins with"),
        (TEXT.replace("3.2", "#DIV/0!"), "Line 4, column 'S&P div yield', holds '#DIV/0!'"),
        (TEXT.replace(",5,", ",8,"), "'RPI' the transformation code '8'"),
        (TEXT.replace("2299.6", "0"), "'RPI' is 0 in 1999-12.*logarithm"),
        (TEXT.replace("CMRMTSPLx", "rpi"), "2 columns are named 'RPI'"),
        (TEXT.replace("CMRMTSPLx", ""), "Column 3 has no name"),
    ],
)
def test_a_broken_file_gets_its_cause_named(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "notes", "last"),
    [("fredmd_2016-05", [1], "2016-04"), ("fredqd_2026-02", [1, 2], "2025Q4")],
)
def test_published_files(shared_file, name, notes, last):
    path = shared_file(f"data/{name}.csv")
    expected = pd.read_csv(path, index_col=0, skiprows=notes)
    frame = read_fred_md(path, transform=False)
    assert str(frame.index[-1]) == last
    assert list(frame) == list(expected)
    assert_allclose(frame, expected, rtol=1e-14)


@pytest.mark.parametrize("transform", [True, False])
def test_row_numbers_are_passed_over(transform):
    text = "sasdate,UNRATE,RPI\nTransform:,2,5\n1/1/1959,6,100\n2/1/1959,5,101\n3/1/1959,4,103\n"
    table = pd.read_csv(io.StringIO(text))
    expected = read_fred_md(io.StringIO(text), transform=transform)
    twice = pd.read_csv(io.StringIO(table.to_csv()))
    for again in (table.to_csv(), twice.to_csv(), table.reset_index().to_csv(index=False)):
        assert read_fred_md(io.StringIO(again), transform=transform).equals(expected)
