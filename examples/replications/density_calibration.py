"""Measure the autocontour test's size and DensityRegressor's coverage, on stable data."""

import argparse

import numpy as np
from _stable_data import stable_data
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestRegressor

from skbreaks import DensityRegressor
from skbreaks.evaluation import autocontour_test

DISTRIBUTIONS = ("normal", "t", "empirical")
TRAINING_ROWS, NEW_ROWS = 200, 1000


def uniform_rejections(n_pits, draws):
    """How often sup C rejects uniform PITs at 5%, by the exact distribution and by the limit."""
    rng = np.random.default_rng(n_pits)
    limit = autocontour_test(rng.random(n_pits), method="asymptotic").critical_values[0.05]
    results = (autocontour_test(rng.random(n_pits)) for _ in range(draws))
    return np.mean([(each.pvalue <= 0.05, each.statistic > limit) for each in results], axis=0)


def coverages(estimator, errors, seed):
    X, y = stable_data(errors, TRAINING_ROWS + NEW_ROWS, np.random.default_rng(seed))
    past, new, coverages = slice(TRAINING_ROWS), slice(TRAINING_ROWS, None), []
    for distribution in DISTRIBUTIONS:
        model = DensityRegressor(estimator, distribution=distribution).fit(X[past], y[past])
        lower, upper = model.predict_interval(X[new], 0.9).T
        coverages.append(np.mean((lower <= y[new]) & (y[new] <= upper)))
    return coverages


def print_row(name, cells):
    texts = (cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells)
    print(f"{name:32}" + "".join(text.rjust(12) for text in texts), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    parallel, draws = Parallel(args.jobs), args.draws

    print(f"Rejections at 5% of {5 * draws} uniform samples")
    print_row("", ["exact", "asymptotic"])
    lengths = (60, 100, 150, 300, 1000) if draws >= 100 else (60,)
    rates = parallel(delayed(uniform_rejections)(n_pits, 5 * draws) for n_pits in lengths)
    for n_pits, rate in zip(lengths, rates, strict=True):
        print_row(f"{n_pits} PITs", rate)

    count = max(1, draws // 25)
    print(f"\nCoverage of the 90% interval: {count} fits on {TRAINING_ROWS} rows, {NEW_ROWS} new")
    print_row("", DISTRIBUTIONS)
    forest = RandomForestRegressor(30, random_state=0)
    for name, estimator in (("least squares", None), ("random forest", forest)):
        for errors in ("normal", "t"):
            found = parallel(delayed(coverages)(estimator, errors, seed) for seed in range(count))
            print_row(f"{name}, {errors} errors", np.mean(found, axis=0))


if __name__ == "__main__":
    main()
