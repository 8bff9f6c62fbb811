"""Benchmark the window strategies, by their mean squared forecast errors one step ahead.

Most parts measure the default. "strategies" compares them all: to keep the slower ones affordable,
on the first fifth of the draws, and on the series with one predictor, refitted once in twelve rows.
"constants" halves and doubles each constant of the default. Data that are not given are skipped.
"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import _race_applied as applied
import _race_constants as constants
import numpy as np
import pandas as pd
from _race_jobs import development_jobs, further_jobs, held_out_jobs
from _race_series import collections, fred
from joblib import Parallel, delayed
from sklearn.ensemble import GradientBoostingRegressor

from skbreaks import BreakAwareRegressor
from skbreaks.exceptions import DatingWarning
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows import ExponentialWeights, PostBreak, Rolling

NAMES = [
    *("adaptive", "full", "post_break", "tradeoff", "cv", "weighted", "pooled", "pretest"),
    *("combined", "robust_weights", "optimal_weights", "optimal_rolling", "laplace"),
]
STRATEGIES = {name: name for name in NAMES} | {
    "Rolling(0.5)": Rolling(0.5),
    "ExponentialWeights(24)": ExponentialWeights(24),
}
DRAWS_PER_COMPARED_DRAW = 5
REFIT_EVERY = 12
DRAWS_PER_SLOW_DRAW = 10
PARTS = [
    *("designs", "boosting", "calendar", "macro", "strategies"),
    *("least-squares", "trees", "estimators", "losses"),
]
# Pesaran and Timmermann's experiments on 100 rows, each with its break date.
DESIGNS = {
    "no break": [(1, 50)],
    "variance": [(experiment, at) for experiment in (7, 8) for at in (25, 50, 75)],
    **{f"break at {at}%": [(e, at) for e in range(2, 7)] for at in (25, 50, 75)},
}
BEST_WINDOW = "the full sample or, after a break in coefficients, the true post-break rows"


def simulated_losses(experiment, at, draws, names, count):
    """Expected squared errors in the first ``count`` draws, by strategy and for the best window."""
    sys.path.append(str(Path(__file__).parents[1] / "replications"))
    from _pt_design import simulate

    data = simulate(experiment, 100, [at], draws, np.random.default_rng([2007, experiment, at]))
    best = PostBreak([at]) if 2 <= experiment <= 6 else "full"
    losses = {}
    for name, window in ({name: STRATEGIES[name] for name in names} | {"best": best}).items():
        model = BreakAwareRegressor(window=window)
        with warnings.catch_warnings(action="ignore", category=DatingWarning):
            made = [
                model.fit(data.X[i], data.y[i]).predict(data.X_next[i])[0] for i in range(count)
            ]
        losses[name] = (made - data.mean_next[:count]) ** 2 + data.variance
    return pd.DataFrame(losses)


def ratio(ours, theirs):
    """The ratio of two means of paired losses, and its standard error."""
    value = ours.mean() / theirs.mean()
    return value, (ours - value * theirs).sem() / theirs.mean()


def compare_designs(draws, parallel):
    rows = {}
    for design, cells in DESIGNS.items():
        tables = parallel(delayed(simulated_losses)(*c, draws, ["adaptive"], draws) for c in cells)
        ratios = [ratio(table["adaptive"], table["best"]) for table in tables]
        worst, error = max(ratios)
        rows[design] = {"lowest": min(ratios)[0], "highest": worst, "its std. error": error}
    show(f"The default, against {BEST_WINDOW}; {draws} draws", pd.DataFrame(rows).T)


def compare_strategies_on_designs(names, draws, parallel):
    count, columns = -(-draws // DRAWS_PER_COMPARED_DRAW), {}
    for design, cells in DESIGNS.items():
        tables = parallel(delayed(simulated_losses)(*cell, draws, names, count) for cell in cells)
        means = pd.DataFrame([table.mean() for table in tables])
        columns[design] = means[names].div(means["best"], axis=0).mean()
    show(f"Strategies, against {BEST_WINDOW}; mean over experiments", pd.DataFrame(columns))


def boosting_losses(at, seed):
    """Squared errors on 200 later rows, after 500 in which one slope changes sign at row ``at``."""
    rng = np.random.default_rng([at, seed])
    X = rng.normal(size=(700, 3))
    mean = np.sin(2 * X[:, 0]) + np.where(np.arange(700) < at, 1, -1) * X[:, 1] + X[:, 2] ** 2 / 2
    y = mean + rng.normal(size=700)
    boosting = GradientBoostingRegressor(n_estimators=30, learning_rate=0.25, random_state=0)
    models = BreakAwareRegressor(boosting, window="adaptive"), boosting
    made = (model.fit(X[:500], y[:500]).predict(X[500:]) for model in models)
    return [1 + np.mean((forecasts - mean[500:]) ** 2) for forecasts in made]


def compare_boosting(draws, parallel):
    rows = {}
    for design, at in {"no break": 700, "break at 70%": 350}.items():
        losses = pd.DataFrame(parallel(delayed(boosting_losses)(at, i) for i in range(draws)))
        rows[design] = ratio(losses[0], losses[1])
    title = f"The default with boosting, against boosting on all 500 rows; {draws} draws"
    show(title, pd.DataFrame(rows, index=["ratio", "std. error"]).T)


def calendar_losses(seed):
    """Stable daily data with weekday and month effects: three years, refitted every 28 rows."""
    rng, days = np.random.default_rng([28, seed]), pd.date_range("2020", periods=1096)
    calendar = pd.DataFrame({"weekday": days.day_of_week, "month": days.month}, days)
    X = pd.get_dummies(calendar.astype("category"), drop_first=True, dtype=float)
    y = X @ rng.normal(size=X.shape[1]) + rng.normal(size=len(X))
    cv = ExpandingSplit(len(y) // 2, test_size=28)
    return [applied.mse(BreakAwareRegressor(window=w), X, y, cv) for w in ("adaptive", "full")]


def compare_calendar(draws, parallel):
    losses = pd.DataFrame(parallel(delayed(calendar_losses)(i) for i in range(draws)))
    table = pd.DataFrame([ratio(losses[0], losses[1])], ["no break"], ["ratio", "std. error"])
    show(f"The default on daily dummies, against the full sample; {draws} draws", table)


def compare_jobs(folder, parts, parallel):
    settings = [
        (
            "least-squares",
            "least squares, refitted at every row",
            partial(applied.with_least_squares, 1),
        ),
        (
            "least-squares",
            "least squares, refitted every 28 rows",
            partial(applied.with_least_squares, 28),
        ),
        ("trees", "LightGBM", applied.with_trees),
        ("estimators", "the default around other estimators", applied.with_other_estimators),
        ("losses", "the default around LightGBM with other objectives", applied.with_other_losses),
    ]
    groups = {
        "Development": development_jobs(folder),
        "Other": held_out_jobs(folder) | further_jobs(folder),
    }
    for name, jobs in groups.items():
        for part, title, function in settings:
            if part in parts and (name == "Development" or part in ("least-squares", "trees")):
                show(f"{name} jobs: {title}", applied.each_job(function, jobs, parallel))


def compare_constants(args, parallel):
    jobs = list(development_jobs(args.applied).values())
    series = [one for _, collection in fred(args) for one in collection.values()]
    show("Constants for least squares", constants.least_squares_table(jobs, series, parallel))
    show("Constants for other estimators: LightGBM", constants.trees_table(jobs, parallel))


def relative_errors(X, y, train_size, names, test_size):
    """Each strategy's MSE in an expanding backtest, over that of the full sample."""
    cv = ExpandingSplit(train_size, test_size=test_size)
    models = {name: BreakAwareRegressor(window=STRATEGIES[name]) for name in {*names, "full"}}
    with warnings.catch_warnings(action="ignore", category=DatingWarning):
        errors = pd.Series({name: applied.mse(model, X, y, cv) for name, model in models.items()})
    return errors[names] / errors["full"]


def each_series(collection, names, test_size, parallel):
    rows = parallel(delayed(relative_errors)(*one, names, test_size) for one in collection.values())
    return pd.DataFrame(rows, index=list(collection))


def compare_series(args, parallel):
    rows = {}
    for name, collection in collections(args):
        for refit, test_size in {"each period": 1, "yearly": 4 if "QD" in name else 12}.items():
            ratios = each_series(collection, ["adaptive"], test_size, parallel)["adaptive"]
            rows[name, refit] = {
                "series": len(ratios),
                "geometric mean": np.exp(np.log(ratios).mean()),
                "median": ratios.median(),
                "worst": ratios.max(),
                "worst series": ratios.idxmax(),
            }
    show("Real series: the default, against the full sample", pd.DataFrame.from_dict(rows, "index"))


def compare_strategies_on_series(args, parallel):
    columns = {
        name: np.exp(np.log(each_series(each, args.strategies, REFIT_EVERY, parallel)).mean())
        for name, each in collections(args)
        if all(X.shape[1] == 1 for X, _, _ in each.values())
    }
    show("Real series: strategies, against the full sample; geometric mean", pd.DataFrame(columns))


def show(title, table):
    text = table.to_string(float_format="{:.3f}".format)
    print(f"\n{title}\n{'Skipped, since no file was given.' if table.empty else text}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="0 skips the simulations")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--fredmd-2016", metavar="CSV", help="FRED-MD, the 2016-05 vintage")
    parser.add_argument("--fredmd", metavar="CSV", help="FRED-MD, the 2026-02 vintage")
    parser.add_argument("--fredqd", metavar="CSV", help="FRED-QD, the 2026-02 vintage")
    parser.add_argument("--goyal-welch", metavar="CSV", help="Amit Goyal's monthly predictors")
    parser.add_argument("--applied", metavar="FOLDER", help="the everyday jobs' CSV files")
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=[*PARTS, "constants"],
        default=PARTS,
        help="by default all but 'constants', which halves and doubles each one, and is slow",
    )
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=list(STRATEGIES))
    args = parser.parse_args()
    if "constants" in args.parts and not args.applied:
        parser.error("the part 'constants' needs --applied")
    parallel, few = Parallel(args.jobs), -(-args.draws // DRAWS_PER_SLOW_DRAW)
    simulations = {
        "designs": partial(compare_designs, args.draws),
        "boosting": partial(compare_boosting, few),
        "calendar": partial(compare_calendar, few),
        "strategies": partial(compare_strategies_on_designs, args.strategies, args.draws),
    }
    for part, simulate in simulations.items():
        if args.draws and part in args.parts:
            simulate(parallel)
    if "macro" in args.parts:
        compare_series(args, parallel)
    if "strategies" in args.parts:
        compare_strategies_on_series(args, parallel)
    if args.applied:
        compare_jobs(args.applied, args.parts, parallel)
    if "constants" in args.parts:
        compare_constants(args, parallel)


if __name__ == "__main__":
    main()
