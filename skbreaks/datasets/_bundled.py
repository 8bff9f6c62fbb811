"""The small data sets that ship with the package."""

from importlib.resources import files

import numpy as np
import pandas as pd


def _read_csv(name: str) -> pd.DataFrame:
    with files("skbreaks.datasets").joinpath("data", name).open("rb") as stream:
        return pd.read_csv(stream, index_col=0)


def _read(name: str, freq: str) -> pd.DataFrame:
    frame = _read_csv(name)
    frame.index = pd.PeriodIndex(frame.index.astype(str), freq=freq)
    return frame.astype(float)


def load_us_macro() -> pd.DataFrame:
    """Load quarterly US macroeconomic series, 1959Q2 to 2009Q3.

    Use them to try things out: inflation has well-known breaks in the 1970s and early 1980s.

    Returns
    -------
    DataFrame
        202 rows with a quarterly ``PeriodIndex`` and no missing values. Every column is in
        percent, and a growth rate is 400 times the change in the logarithm.

        ====================== =============================================
        ``inflation``          growth of the consumer price index
        ``unemployment``       the unemployment rate
        ``tbill``              the three-month Treasury bill rate
        ``real_rate``          ``tbill`` less ``inflation``
        ``gdp_growth``         growth of real gross domestic product
        ``consumption_growth`` growth of real personal consumption
        ``investment_growth``  growth of real private domestic investment
        ``money_growth``       growth of the M1 money stock
        ====================== =============================================

    See Also
    --------
    read_fred_md : Many more series, from a file.

    Notes
    -----
    The figures are the public-domain ``macrodata`` set of statsmodels, which Skipper Seabold
    compiled in December 2009 from the Federal Reserve Bank of St. Louis and the Bureau of Labor
    Statistics. Its first quarter has no growth rates and is left out.

    Examples
    --------
    >>> from skbreaks.datasets import load_us_macro
    >>> load_us_macro()[["inflation", "unemployment"]].head(2)
             inflation  unemployment
    quarter
    1959Q2        2.34           5.1
    1959Q3        2.74           5.3
    """
    source = _read("us_macro.csv", "Q")
    growth = 400 * np.log(source[["realgdp", "realcons", "realinv", "m1"]]).diff()
    columns = {
        "inflation": source["infl"],
        "unemployment": source["unemp"],
        "tbill": source["tbilrate"],
        "real_rate": source["realint"],
        "gdp_growth": growth["realgdp"],
        "consumption_growth": growth["realcons"],
        "investment_growth": growth["realinv"],
        "money_growth": growth["m1"],
    }
    return pd.DataFrame(columns).iloc[1:].copy()


def load_nile() -> pd.Series:
    """Load the yearly flow of the Nile at Aswan, 1871 to 1970.

    This is the textbook case of one break in a mean: the flow is lower from 1899 on.

    Returns
    -------
    Series
        100 volumes in units of 10^8 cubic metres, with a yearly ``PeriodIndex``.

    See Also
    --------
    load_chicago_transit, load_us_macro

    Notes
    -----
    The figures are the public-domain ``nile`` set of statsmodels, which credits G. W. Cobb
    (1978), "The problem of the Nile", *Biometrika* 65, 243-251.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> flow = load_nile()
    >>> round(flow[:"1898"].mean()), round(flow["1899":].mean())
    (1098, 850)
    """
    return _read("nile.csv", "Y")["volume"]


def load_chicago_transit() -> pd.DataFrame:
    """Load daily boardings of Chicago's buses and trains, 2016-01-01 to 2021-11-30.

    This is daily data with a weekly cycle, holidays and one large break: rail boardings fall by
    about 85% in the middle of March 2020, and then recover slowly.

    Returns
    -------
    DataFrame
        2,161 rows with a daily ``DatetimeIndex`` and no missing values.

        ============ ========================================================================
        ``day_type`` a category: ``"weekday"``, ``"saturday"`` or ``"sunday_or_holiday"``
        ``bus``      bus boardings
        ``rail``     rail boardings
        ============ ========================================================================

    See Also
    --------
    load_nile, load_us_macro

    Notes
    -----
    Data provided by Chicago Transit Authority (CTA), as `CTA - Ridership - Daily Boarding Totals
    <https://data.cityofchicago.org/d/6iiy-9s97>`_ on the City of Chicago's data portal. skbreaks is
    not affiliated with or endorsed by either, and its licence does not cover these data. Their
    terms, which may limit the purposes of use, and the City's disclaimer are in
    ``skbreaks/datasets/data/chicago_transit.NOTICE``.

    Examples
    --------
    >>> from skbreaks.datasets import load_chicago_transit
    >>> load_chicago_transit().loc[["2020-03-09", "2020-03-23"]]
               day_type       bus      rail
    date
    2020-03-09  weekday  736013.0  647602.0
    2020-03-23  weekday  212121.0  103992.0
    """
    frame = _read_csv("chicago_transit.csv").astype({"bus": float, "rail": float})
    frame.index = pd.DatetimeIndex(frame.index, freq="D")
    names = {"W": "weekday", "A": "saturday", "U": "sunday_or_holiday"}
    return frame.assign(day_type=pd.Categorical(frame["day_type"].map(names), [*names.values()]))
