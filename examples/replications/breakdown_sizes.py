"""How often breakdown_test, with its defaults, rejects a stable model at a nominal 5%.

The first half of the rows is the first training window. Under the rolling and recursive schemes
least squares is refitted at every row, and the other learners three times.
"""

import argparse
import zlib

import numpy as np
from _stable_data import ERRORS, LEARNERS, stable_data
from joblib import Parallel, delayed

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.evaluation import breakdown_test
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit

SCHEMES = {"fixed": FixedSplit, "rolling": RollingSplit, "recursive": RecursiveSplit}
WINDOWS = ("adaptive", "post_break", "cv")
NAMES = (*LEARNERS, *WINDOWS)


def designs(name, draws):
    """The (scheme, rows, draws) of a learner. The cheaper a draw is, the more are made."""
    if name == "least squares":
        return [(scheme, rows, 6 * draws) for scheme in SCHEMES for rows in (150, 300)]
    fixed = [("fixed", rows, draws if name == "boosting" else 2 * draws) for rows in (150, 300)]
    return [*fixed, ("recursive" if name in WINDOWS else "rolling", 150, draws)]


def size(name, scheme, rows, errors, draws):
    estimator = BreakAwareRegressor(window=name) if name in WINDOWS else LEARNERS[name]
    cv = SCHEMES[scheme](rows // 2, test_size=1 if name == "least squares" else rows // 6)
    rng = np.random.default_rng(zlib.crc32(f"{name} {scheme} {rows} {errors}".encode()))
    runs = (backtest(estimator, *stable_data(errors, rows, rng), cv=cv) for _ in range(draws))
    return np.mean([breakdown_test(run).pvalue < 0.05 for run in runs])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=300, help="for the slowest cells")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--learners", nargs="+", choices=NAMES, default=NAMES)
    args = parser.parse_args()
    print("| Learner | Scheme | Rows | Normal | Student-t | ARCH | Draws |")
    print("|---|---|---|---|---|---|---|")
    with Parallel(args.jobs) as parallel:
        for name in args.learners:
            for scheme, rows, draws in designs(name, args.draws):
                sizes = parallel(delayed(size)(name, scheme, rows, kind, draws) for kind in ERRORS)
                label = f'`window="{name}"`' if name in WINDOWS else name
                cells = [label, scheme, rows, *(f"{share:.1%}" for share in sizes), draws]
                print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
