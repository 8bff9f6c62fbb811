"""The default's mean squared error on panels, relative to that of the plain model.

    python panel_accuracy.py --panel txhousing.csv sales city

Each ``--panel`` gives a CSV file with a ``date`` column, its target, and the columns that name its
series. Simulated panels follow, with and without a common shift in level. The second half is
forecast, with about twelve refits unless a row says otherwise.
"""

import argparse
from importlib.util import find_spec

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.model_selection import ExpandingSplit

REFITS = 12


def estimators():
    """Each with whether it is refitted in every period."""
    yield "least squares, refitted in every period", LinearRegression(), True
    yield "least squares", LinearRegression(), False
    if find_spec("lightgbm"):
        from lightgbm import LGBMRegressor

        options = {"n_estimators": 60, "learning_rate": 0.12, "num_leaves": 15, "n_jobs": 1}
        yield "LightGBM", LGBMRegressor(**options, min_child_samples=10, verbose=-1), False


def mean_losses(estimator, X, y, test_size, n_jobs):
    """The plain model's and the default's, on the second half."""
    cv = ExpandingSplit(0.5, test_size=test_size)
    return [
        backtest(model, X, y, cv=cv, in_sample=False, n_jobs=n_jobs).losses.mean()
        for model in (estimator, BreakAwareRegressor(estimator))
    ]


def read_panel(path, target, *series):
    """Logarithms on their first three lags and the lag of one year."""
    table = pd.read_csv(path, parse_dates=["date"])
    logs = np.log(table[target].where(table[target] > 0))
    lags = sorted({1, 2, 3, table["date"].dt.month.nunique()})
    options = {"series": list(series), "time": "date", "missing": "drop"}
    return make_lagged(logs, table[["date", *series]], lags=lags, **options)


def simulate(shift, seed, n_series=20, n_periods=120):
    """A slope of one, noise of variance one, a small common shock, and a shift at three fifths."""
    rng, months = np.random.default_rng(seed), pd.period_range("2000", periods=n_periods, freq="M")
    index = pd.MultiIndex.from_product([range(n_series), months])
    X = pd.DataFrame(rng.normal(size=(len(index), 2)), index, ["a", "b"])
    common = 0.3 * rng.normal(size=n_periods) + shift * (np.arange(n_periods) >= 0.6 * n_periods)
    return X, X["a"] + np.tile(common, n_series) + rng.normal(size=len(X))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panel", nargs="+", action="append", default=[])
    parser.add_argument("--draws", type=int, default=10, help="simulated panels of each kind")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    # A few draws only check that the script runs.
    refits = REFITS if args.draws > 2 else 1
    samples = {panel[0].rpartition("/")[2]: [read_panel(*panel)] for panel in args.panel}
    for shift in (0, 3):
        samples[f"simulated, shift of {shift}"] = [simulate(shift, at) for at in range(args.draws)]
    print("| Panel | Estimator | Relative MSE |\n|---|---|--:|")
    for name, panels in samples.items():
        for label, estimator, always in estimators():
            test_size = 1 if always else 0.5 / refits
            losses = [mean_losses(estimator, *panel, test_size, args.jobs) for panel in panels]
            plain, default = np.mean(losses, axis=0)
            print(f"| {name} | {label} | {default / plain:.3f} |", flush=True)


if __name__ == "__main__":
    main()
