"""Benchmark 90% intervals: static and online calibration, and MAPIE's adaptive conformal inference.

The second half of each job is forecast one step ahead, with a refit every 28 rows. Between refits,
the online and MAPIE's intervals get each outcome. The jobs are skipped if their data are not given.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from _race_jobs import boosted_trees, development_jobs, dummies, held_out_jobs
from joblib import Parallel, delayed
from mapie.regression import TimeSeriesRegressor
from mapie.subsample import BlockBootstrap
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCorrector, backtest
from skbreaks.evaluation import autocontour_test, calibration_test
from skbreaks.model_selection import RecursiveSplit

COVERAGE, REFIT_EVERY, SPELL = 0.9, 28, 60
MAPIE_STEP = 0.05
MODELS = ["least squares", "default window", "trees", "corrected trees"]


def ours(calibration, model, X, y, first, params, horizon=1, every=REFIT_EVERY):
    """The intervals of the rows from ``first`` on, shaped (rows, 2)."""
    density, ends = DensityRegressor(model, calibration=calibration, horizon=horizon), []
    for start in range(first, len(y), every):
        known, stop = start - horizon + 1, min(start + every, len(y))
        density.fit(X[:known], y[:known], **params)
        if calibration == "static":
            ends.append(density.predict_interval(X[start:stop], COVERAGE))
            continue
        for row in range(start, stop):
            ends.append(density.predict_interval(X[row : row + 1], COVERAGE))
            now_known = slice(row - horizon + 1, row - horizon + 2)
            density.partial_fit(X[now_known], y[now_known])
    return np.concatenate(ends)


def mapie(model, X, y, first, params):
    """As ``ours``. Its working level outlives a refit, and an infinite end is the largest error."""
    ends, level = [], None
    for start in range(first, len(y), REFIT_EVERY):
        blocks = BlockBootstrap(5, n_blocks=10, random_state=0)
        peer = TimeSeriesRegressor(clone(model), method="aci", cv=blocks)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            peer.fit(X[:start], y[:start], fit_params=params)
            if level is not None:
                peer.current_alpha = level
            for row in range(start, min(start + REFIT_EVERY, len(y))):
                new = X[row : row + 1], y[row : row + 1]
                options = {"confidence_level": COVERAGE}
                forecast, bounds = peer.predict(new[0], allow_infinite_bounds=True, **options)
                largest = np.nanmax(np.abs(peer.conformity_scores_))
                bounds = bounds[:, :, 0]
                ends.append(
                    np.where(np.isinf(bounds), forecast + np.sign(bounds) * largest, bounds)
                )
                peer.adapt_conformal_inference(*new, gamma=MAPIE_STEP, **options)
                peer.update(*new)
        level = peer.current_alpha
    return np.concatenate(ends)


METHODS = {"static": partial(ours, "static"), "online": partial(ours, "online"), "MAPIE": mapie}


def scores(ends, y):
    """The interval score is the width, plus 20 times the distance of an outcome outside."""
    below, above = np.maximum(ends[:, 0] - y, 0), np.maximum(y - ends[:, 1], 0)
    inside = pd.Series(below + above == 0)
    return {
        "coverage": inside.mean(),
        "below": np.mean(below > 0),
        "worst spell": inside.rolling(min(SPELL, len(y))).mean().min(),
        "score": np.mean(ends[:, 1] - ends[:, 0] + 2 / (1 - COVERAGE) * (below + above)),
    }


def on_job(name, X, y):
    """Each method's scores. MAPIE cannot update a model, so it gets only the plain ones."""
    model, params = LinearRegression(), {}
    if "trees" in name:  # MAPIE takes arrays, so categories go as codes
        kinds = [at for at, dtype in enumerate(X.dtypes) if dtype == "category"]
        model, params = boosted_trees(), {"categorical_feature": kinds}
    X, y = (X if "trees" in name else dummies(X)).to_numpy(float), y.to_numpy()
    wrap = {"default window": BreakAwareRegressor, "corrected trees": ForecastCorrector}.get(name)
    methods = {"default window": ["static", "online"], "corrected trees": ["online"]}
    model, first = wrap(model) if wrap else model, len(y) // 2
    return {
        method: scores(METHODS[method](model, X, y, first, params), y[first:])
        for method in methods.get(name, METHODS)
    }


def compare_jobs(title, jobs, models, parallel):
    found = {}
    for name in models:
        results = parallel(delayed(on_job)(name, *job) for job in jobs.values())
        for method in results[0]:
            table = pd.DataFrame([result[method] for result in results], list(jobs))
            show(f"{title} jobs: {name}, {method}", found.setdefault((name, method), table))
    rows = {}
    for (name, method), table in found.items():
        static = found.get((name.removeprefix("corrected "), "static"), table * np.nan)
        ratios = table["score"] / static["score"]
        rows[name, method] = {
            "lowest coverage": table["coverage"].min(),
            "highest": table["coverage"].max(),
            "median worst spell": table["worst spell"].median(),
            "score / static": np.exp(np.log(ratios).mean()),
            "highest ratio": ratios.max(),
        }
    show(f"{title} jobs", pd.DataFrame(rows).T)


def simulated(change, horizon, seed):
    """200 stable rows, then 50 after the change. Errors overlap as those at the horizon do."""
    rng = np.random.default_rng([horizon, seed])
    X, is_after = rng.normal(size=(250, 2)), np.arange(250) >= 200
    errors = np.convolve(rng.normal(size=249 + horizon), np.ones(horizon), "valid") / horizon**0.5
    errors *= np.where(is_after, {"noise doubles": 2, "noise halves": 0.5}.get(change, 1), 1)
    y = X.sum(axis=1) + errors + 3 * is_after * (change == "level rises by 3")
    model = BreakAwareRegressor(horizon=horizon)
    found = {
        "static": ours("static", model, X, y, 200, {}, horizon),
        "static, refitted each row": ours("static", model, X, y, 200, {}, horizon, every=1),
        "online": ours("online", model, X, y, 200, {}, horizon),
    }
    if horizon == 1 and change != "level rises by 3":
        found["MAPIE"] = mapie(LinearRegression(), X, y, 200, {})
    return pd.DataFrame({method: scores(ends, y[200:]) for method, ends in found.items()}).T


def compare_simulations(draws, parallel):
    designs = [("none", 1), ("noise doubles", 1), ("noise halves", 1), ("level rises by 3", 1)]
    rows = {}
    for design in [*designs, ("none", 4), ("noise doubles", 4)][: 6 if draws > 2 else 2]:
        tables = pd.concat(parallel(delayed(simulated)(*design, seed) for seed in range(draws)))
        by_method = tables.groupby(level=0, sort=False)
        means = by_method[["coverage", "below", "score"]].mean()
        rows[design] = means.assign(**{"coverage's std. error": by_method["coverage"].sem()})
    show(f"The 50 rows after a change, by horizon; {draws} draws", pd.concat(rows))


def pvalues(seed):
    rng = np.random.default_rng([9, seed])
    X = rng.normal(size=(300, 2))
    model, cv = DensityRegressor(calibration="online"), RecursiveSplit(150, test_size=REFIT_EVERY)
    run = backtest(model, X, X.sum(axis=1) + rng.normal(size=300), cv=cv, update=True)
    tests = calibration_test, autocontour_test
    return {test.__name__: test(run, n_resamples=199, random_state=seed).pvalue for test in tests}


def count_rejections(draws, parallel):
    table = pd.DataFrame(parallel(delayed(pvalues)(seed) for seed in range(draws)))
    title = f"Rejections at 5% of 150 online densities on stable data; {draws} draws"
    show(title, (table <= 0.05).mean().to_frame("rate"))


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50, help="0 skips the simulations")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--applied", metavar="FOLDER", help="the everyday jobs' CSV files")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    args = parser.parse_args()
    parallel = Parallel(args.jobs)
    if args.draws:
        compare_simulations(args.draws, parallel)
        count_rejections(4 * args.draws, parallel)
    if args.applied:
        compare_jobs("Development", development_jobs(args.applied), args.models, parallel)
        quick = [name for name in args.models if name != "corrected trees"]
        compare_jobs("Held-out", held_out_jobs(args.applied), quick, parallel)


if __name__ == "__main__":
    main()
