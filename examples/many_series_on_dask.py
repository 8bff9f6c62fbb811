"""Compare window strategies over many series on a Dask cluster.

Pass a FRED-MD or FRED-QD file to use its series; the default is the bundled US data. To use
a cluster of your own, give ``Client`` its address in place of the local one.
"""

import argparse

import joblib
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_us_macro, read_fred_md
from skbreaks.model_selection import ExpandingSplit

WINDOWS = ["full", "adaptive", "pooled", "cv"]


def compare(series):
    """Each window's mean squared error over the second half of one series."""
    X, y = make_lagged(series, lags=1)
    cv = ExpandingSplit(0.5)
    runs = {name: backtest(BreakAwareRegressor(window=name), X, y, cv=cv) for name in WINDOWS}
    return pd.Series({name: run.losses.mean() for name, run in runs.items()}, name=series.name)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fred", nargs="?", help="path of a FRED-MD or FRED-QD file")
    path = parser.parse_args().fred
    if path is None:
        data = load_us_macro()[["inflation", "unemployment", "tbill", "gdp_growth"]]
    else:
        data = read_fred_md(path).iloc[2:-12].dropna(axis=1)  # the series that are complete
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local, Client(local), joblib.parallel_config(backend="dask"):
        rows = joblib.Parallel()(joblib.delayed(compare)(data[name]) for name in data)
    errors = pd.DataFrame(rows)
    relative = errors.div(errors["full"], axis=0)
    relative.loc["geometric mean"] = np.exp(np.log(relative).mean())
    print("Mean squared error of an AR(1), relative to the full sample's")
    print(relative.round(3).to_string())


if __name__ == "__main__":
    main()
