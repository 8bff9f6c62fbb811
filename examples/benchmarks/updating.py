"""What ForecastCorrector gains between refits, what it costs on stable data, and update times.

    python examples/benchmarks/updating.py --applied FOLDER

Without the folder of jobs, the bundled Chicago data stand in for them.
"""

import argparse
import pickle
import time

import numpy as np
import pandas as pd
from _race_jobs import boosted_trees, development_jobs, dummies, held_out_jobs, panels, table
from joblib import Parallel, delayed
from sklearn.linear_model import LinearRegression, SGDRegressor

from skbreaks import BreakAwareRegressor, ForecastCorrector, backtest
from skbreaks.datasets import load_chicago_transit
from skbreaks.metrics import Pinball
from skbreaks.model_selection import ExpandingSplit


def forecasts(model, X, y, refits, update=False):
    """Of the second half, from so many fits."""
    is_panel = isinstance(getattr(y, "index", None), pd.MultiIndex)
    n_periods = y.index.get_level_values("date").nunique() if is_panel else len(y)
    cv = ExpandingSplit(0.5, test_size=-(-(n_periods - n_periods // 2) // refits))
    return backtest(model, X, y, cv=cv, update=update, in_sample=False)


def ratios(model, X, y, refits):
    """Mean squared errors over the plain model's: with updates, and with none."""
    plain = forecasts(model, X, y, refits).losses.mean()
    each = (forecasts(ForecastCorrector(model), X, y, refits, update) for update in (True, False))
    return [result.losses.mean() / plain for result in each]


def job(X, y, refits):
    quantile = boosted_trees().set_params(objective="quantile", alpha=0.9)
    plain = forecasts(quantile, X, y, refits)
    corrected = forecasts(ForecastCorrector(quantile), X, y, refits, update=True)
    losses = [Pinball(0.9)(each.errors, 0.0).mean() for each in (plain, corrected)]
    values = [
        *ratios(boosted_trees(), X, y, refits),
        *ratios(None, dummies(X), y, refits),
        losses[1] / losses[0],
        *((each.errors <= 0).mean() for each in (plain, corrected)),
    ]
    models, updates = ("trees", "least squares"), ("updates", "none")
    names = [(model, how) for model in models for how in updates]
    names += [("0.9 quantile", name) for name in ("pinball", "below, plain", "below, corrected")]
    return pd.Series(values, pd.MultiIndex.from_tuples(names))


def stable(model, n_rows, seed):
    rng = np.random.default_rng(seed)
    X, noise = rng.normal(size=(n_rows, 4)), rng.standard_t(5, n_rows)
    y = 10 + X @ [1.0, 0.5, 0.5, 0.0] + noise
    pairs = (ForecastCorrector(model), True), (model, False)
    return [forecasts(each, X, y, 2, update).losses.mean() for each, update in pairs]


def update_cost(model, n_rows, repeats):
    """The least time of a one-row update with 10 columns, and the size of the pickle."""
    rng = np.random.default_rng(0)
    X, y, times = rng.normal(size=(n_rows + repeats, 10)), rng.normal(size=n_rows + repeats), []
    model.fit(X[:500], y[:500]).partial_fit(X[500:n_rows], y[500:n_rows])
    for row in range(n_rows, n_rows + repeats):
        start = time.perf_counter()
        model.partial_fit(X[row : row + 1], y[row : row + 1])
        times.append(time.perf_counter() - start)
    return np.quantile(times, 0.25), len(pickle.dumps(model))


def show_jobs(title, jobs, refits, run):
    scores = pd.DataFrame(run(delayed(job)(X, y, refits) for X, y in jobs.values()), list(jobs))
    scores.loc["geometric mean"] = np.exp(np.log(scores).mean())
    print(f"\n{title}\n{scores.round(2).to_string()}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--applied", help="the folder of the jobs' CSV files")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    run = Parallel(args.jobs)

    if args.applied:
        for jobs in (development_jobs, held_out_jobs, panels):
            show_jobs(jobs.__name__.replace("_", " "), jobs(args.applied), 10, run)
    else:
        rides = load_chicago_transit().loc["2019-07":"2020-06"]
        show_jobs("Chicago", {"bus": table(rides, "bus")}, 2, run)

    print("\nStable data: mean squared error over the plain model's")
    for name, model in {"least squares": LinearRegression(), "trees": boosted_trees()}.items():
        for n_rows in (100, 200, 800):
            sums = np.sum(run(delayed(stable)(model, n_rows, s) for s in range(args.draws)), axis=0)
            print(f"{name:14} {n_rows:4} rows  {sums[0] / sums[1]:.3f}", flush=True)

    print("\nA one-row partial_fit over SGDRegressor's, and the pickle's size")
    for n_rows in (1000, 500 * args.draws + 1000):
        peer, _ = update_cost(SGDRegressor(), n_rows, args.draws)
        for model in (BreakAwareRegressor(), ForecastCorrector(LinearRegression())):
            seconds, size = update_cost(model, n_rows, args.draws)
            print(
                f"{type(model).__name__:20} {n_rows:7} rows  {seconds / peer:.2f}  {size:9} bytes"
            )


if __name__ == "__main__":
    main()
