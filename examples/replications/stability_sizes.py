"""Size and power of the tests for constant coefficients, at a nominal 5%.

With ``--table``, it also sets our critical values beside Bai and Perron's. A bootstrap is measured
at warp speed (Giacomini, Politis and White, 2013): each sample gives one resample, and the
critical value comes from them all.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skbreaks import BaiPerron
from skbreaks._distributions.stability import (
    distribution_of_maximum,
    double_max_distribution,
    sup_f_distribution,
)
from skbreaks.detection import chow_test, cusum_test, multiple_break_test, qll_test, sup_wald_test

LEVEL = 0.05
WARP = {"method": "bootstrap", "n_resamples": 1}
STABLE = {
    "mean, 50": (50, 0, "normal"),
    "AR, 100": (100, 1, "dynamic"),
    "10 coef.": (200, 9, "normal"),
    "heterosk.": (200, 1, "heteroskedastic"),
    "serial": (200, 1, "serial"),
    "daily": (730, 1, "daily"),
    "daily, no year": (730, 1, "daily, no year"),
}
UNSTABLE = {name: (200, 1, name) for name in ("one break", "undone", "drift")}
chow_in_middle = partial(chow_test, break_at=0.5)
TESTS = {
    "sup": sup_wald_test,
    "sup, asymptotic": partial(sup_wald_test, method="asymptotic"),
    "ave": partial(sup_wald_test, aggregate="ave"),
    "exp": partial(sup_wald_test, aggregate="exp"),
    "sup, hc3": partial(sup_wald_test, cov="hc3", **WARP),
    "sup, hac": partial(sup_wald_test, cov="hac", **WARP),
    "sup, hac, asymptotic": partial(sup_wald_test, cov="hac", method="asymptotic"),
    "Chow": chow_in_middle,
    "Chow, hac": partial(chow_in_middle, cov="hac", **WARP),
    "UDmax": multiple_break_test,
    "WDmax": partial(multiple_break_test, statistic="wdmax"),
    "UDmax, hac": partial(multiple_break_test, cov="hac", alpha=0.5, **WARP),
    "OLS CUSUM": cusum_test,
    "OLS CUSUM, hac": partial(cusum_test, cov="hac", **WARP),
    "recursive CUSUM": partial(cusum_test, residuals="recursive"),
    "qLL": qll_test,
    "qLL, hc0": partial(qll_test, cov="hc0"),
    "qLL, hac": partial(qll_test, cov="hac", **WARP),
}


def draw_sample(n_rows, n_columns, kind, rng):
    """Standard normal predictors and errors, but for what ``kind`` changes."""
    X, y = rng.standard_normal((n_rows, n_columns)), rng.standard_normal(n_rows)
    time = np.arange(n_rows) / n_rows
    if kind in ("dynamic", "serial"):
        series = lfilter([1.0], [1.0, -0.5], rng.standard_normal(n_rows + 50))
        y = series[50:]
        X = np.c_[series[49:-1], X] if kind == "dynamic" else X
    elif kind.startswith("daily"):  # the weekday and the year move the mean
        days = np.arange(n_rows)
        weekdays, angle = np.eye(7)[days % 7, 1:], 2 * np.pi * days / 365.25
        y += weekdays @ [0.2, 0.3, 0.3, 0.5, -1.5, -2.0] + 0.5 * np.sin(angle)
        X = (
            np.c_[X, weekdays]
            if "no year" in kind
            else np.c_[X, weekdays, np.sin(angle), np.cos(angle)]
        )
    elif kind == "heteroskedastic":
        y *= X[:, 0]
    elif kind == "one break":
        y += 0.5 * (time >= 0.5)
    elif kind == "undone":
        y += 0.6 * ((time >= 1 / 3) & (time < 2 / 3))
    elif kind == "drift":
        y += np.cumsum(rng.standard_normal(n_rows)) * 10 / n_rows
    return X, y


def outcomes(design, tests, seed):
    """For each test: the p-value or, from a bootstrap, the statistic and its one resample."""
    rng = np.random.default_rng(seed)
    X, y = draw_sample(*design, rng)
    state = rng.integers(2**32)
    results = (test(X, y, random_state=state) for test in tests.values())
    return [
        (r.pvalue, np.nan) if r.resamples is None else np.abs([r.statistic, r.resamples[0]])
        for r in results
    ]


def rejection_rates(design, tests, draws, jobs, seed=0):
    runs = Parallel(jobs)(delayed(outcomes)(design, tests, [seed, draw]) for draw in range(draws))
    rates = {}
    for name, (found, resampled) in zip(tests, np.transpose(runs, (1, 2, 0)), strict=True):
        tabulated = np.isnan(resampled).all()
        rejected = found <= LEVEL if tabulated else found > np.quantile(resampled, 1 - LEVEL)
        rates[name] = rejected.mean()
    return rates


def sequential_counts(true_breaks, draws):
    """How often each number of breaks is chosen, when the mean of 200 rows rises by 1 at each."""
    rng = np.random.default_rng(true_breaks)
    mean = np.arange(200) * (true_breaks + 1) // 200
    dating = BaiPerron("sequential")
    counts = [dating.fit(None, mean + rng.standard_normal(200)).n_breaks_ for _ in range(draws)]
    return np.bincount(counts, minlength=6) / draws


def beside_published(path):
    """Bai and Perron's table as mbreaks ships it, with our value and the relative ``gap``."""

    def ours(row):
        if row.test == "supF":
            null = sup_f_distribution(row.q, row.trimming, int(row.k))
        elif row.test == "sequential":
            null = distribution_of_maximum(
                [sup_f_distribution(row.q, row.trimming, 1)] * (int(row.k) + 1)
            )
        else:
            null = double_max_distribution(
                row.q, row.trimming, 5, row.alpha if row.test == "WDmax" else None
            )
        return null.critical_value(row.alpha)

    table = pd.read_csv(path).query("alpha in (0.1, 0.05, 0.01)")
    table = table.assign(ours=[ours(row) for row in table.itertuples()])
    return table.assign(gap=table["ours"] / table["critical_value"] - 1)


def is_daily(item):
    return item[0].startswith("daily")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=TESTS)
    parser.add_argument(
        "--designs", nargs="+", choices=STABLE | UNSTABLE, default=STABLE | UNSTABLE
    )
    parser.add_argument("--table", help="a CSV file: test, trimming, q, alpha, k, critical_value")
    options = parser.parse_args()
    designs, tests = {**STABLE, **UNSTABLE}, {name: TESTS[name] for name in options.tests}
    rates = {
        name: rejection_rates(design, tests, options.draws, options.jobs, seed)
        for seed, (name, design) in enumerate(sorted(designs.items(), key=is_daily))
        if name in options.designs
    }
    print(f"Fraction of {options.draws} samples rejected. These are stable: {list(STABLE)}")
    print(pd.DataFrame(rates).round(3).to_string())
    print("\nBreaks that BaiPerron('sequential') chooses (columns), by true number (rows)")
    print(pd.DataFrame([sequential_counts(k, options.draws) for k in range(3)]).round(3))
    if options.table is None:
        print("\nPass --table to compare critical values with Bai and Perron's.")
        return
    gaps = beside_published(options.table).assign(percent=lambda table: 100 * table["gap"].abs())
    print("\nDistance from Bai and Perron's critical values, in percent")
    print(gaps.groupby(["alpha", "test"])["percent"].agg(["count", "mean", "max"]).round(2))


if __name__ == "__main__":
    main()
