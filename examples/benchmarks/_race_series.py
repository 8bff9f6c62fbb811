"""The benchmark's real series. A collection holds, for each, X, y and the first origin."""

import numpy as np
import pandas as pd

from skbreaks import make_lagged
from skbreaks.datasets import read_fred_md


def autoregressions(path, name, last, first_forecast, orders):
    """One collection for each order, of the series that are complete from 1960 to ``last``."""
    frame = read_fred_md(path).loc["1960":last].dropna(axis=1)
    for lags in orders:
        lagged = {column: make_lagged(values, lags=lags) for column, values in frame.items()}
        yield (
            f"{name}, AR({lags})",
            {
                column: (X.to_numpy(), y.to_numpy(), y.index.get_loc(first_forecast))
                for column, (X, y) in lagged.items()
            },
        )


def equity_premium(path):
    """The S&P 500's monthly excess return on each of Welch and Goyal's predictors, from 1947."""
    data = pd.read_csv(path, index_col="yyyymm", thousands=",").loc[192612:]
    predictors = data[["b/m", "tbl", "lty", "ntis", "ltr", "svar"]].assign(
        dp=np.log(data["D12"] / data["Index"]),
        ep=np.log(data["E12"] / data["Index"]),
        de=np.log(data["D12"] / data["E12"]),
        tms=data["lty"] - data["tbl"],
        dfy=data["BAA"] - data["AAA"],
        dfr=data["corpr"] - data["ltr"],
        infl=data["infl"],
    )
    y = (np.log1p(data["CRSP_SPvw"]) - np.log1p(data["Rfree"])).to_numpy()[1:]
    return "Goyal-Welch", {
        name: (x.to_numpy()[:-1, None], y, 240) for name, x in predictors.items()
    }


def fred(args):
    if args.fredmd_2016:
        yield from autoregressions(
            args.fredmd_2016, "FRED-MD 1980-2015", "2015-10", "1980-01", (1, 6)
        )
    if args.fredmd:
        yield from autoregressions(args.fredmd, "FRED-MD 2016-2019", "2019-12", "2016-01", (1, 6))
        yield from autoregressions(args.fredmd, "FRED-MD 2016-2025", "2025-09", "2016-01", (1, 6))
    if args.fredqd:
        yield from autoregressions(args.fredqd, "FRED-QD 1980-2024", "2024Q4", "1980Q1", (1, 4))


def collections(args):
    yield from fred(args)
    if args.goyal_welch:
        yield equity_premium(args.goyal_welch)
