"""Run every strategy and test, with default arguments, on every series of some FRED files.

    python -m tests.sweep_fred 2016-05.csv 2026-02.csv

It fails on a crash, a figure that is not finite, or any warning. A series with a hole must
raise an error that gives the hole's date; it is then run without the rows that the hole touches.
"""

import argparse
import re
import sys
import warnings
from collections import Counter
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from skbreaks import DensityRegressor, evaluation, make_lagged
from skbreaks.datasets import read_fred_md
from skbreaks.exceptions import DatingWarning
from tests.entry_points import MAKERS, after_backtest, figures


def default_makers(**resampling):
    """``MAKERS``, without the settings that make them quick."""
    return {name: make for name, make in MAKERS.items() if "robust" not in name} | {
        "loss_stability_test": partial(evaluation.loss_stability_test, None, **resampling),
        "autocontour_test": after_backtest(evaluation.autocontour_test, DensityRegressor()),
    }


def sweep(series, lags, makers):
    """Whether the series has a hole, and what went wrong."""
    holes = series.index[series.isna() & series.ffill().notna() & series.bfill().notna()]
    problems = []
    try:
        X, y = make_lagged(series, lags=lags)
        if len(holes):
            problems.append(("make_lagged", f"accepted the hole at {holes[0]}"))
    except ValueError as error:
        if not any(re.search(f"missing .* at {hole}", str(error)) for hole in holes):
            problems.append(("make_lagged", repr(error)))
        X, y = make_lagged(series, lags=lags, missing="drop")
    for name, make in makers.items():
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", DatingWarning)  # real series earn it
            try:
                if not np.isfinite(figures(make(X, y), X, y)).all():
                    problems.append((name, "not finite"))
            except Exception as error:
                problems.append((name, repr(error)))
    return bool(len(holes)), [f"{series.name}, {lags} lag(s), {a}: {b}" for a, b in problems]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+")
    parser.add_argument("--draws", type=int, help="resamples, in place of the tests' defaults")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    makers = default_makers(**({"n_resamples": args.draws} if args.draws else {}))
    counts = Counter()
    for path in args.files:
        data = read_fred_md(path)
        tasks = (delayed(sweep)(data[name], lags, makers) for name in data for lags in (1, 6))
        for has_hole, problems in Parallel(args.jobs, return_as="generator")(tasks):
            counts.update(samples=1, with_a_hole=has_hole, problems=len(problems))
            for problem in problems:
                print(path, problem, flush=True)
        print(f"after {path}: {len(makers)} entry points, {dict(counts)}", flush=True)
    sys.exit(counts["problems"] > 0)


if __name__ == "__main__":
    main()
