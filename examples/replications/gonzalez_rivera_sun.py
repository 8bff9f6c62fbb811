"""Reproduce González-Rivera and Sun, "Density forecast evaluation in unstable environments".

    python examples/replications/gonzalez_rivera_sun.py --fred-md 2016-05.csv

Each cell is ours / the paper's. Of each size, power and p-value table it takes eight tests: see
``_grs_tables.TESTS``. Size and power use the warp-speed bootstrap: each sample is resampled once,
and a row's resamples together are its null distribution.
"""

import argparse

import numpy as np
from _grs_phillips import phillips_curve
from _grs_tables import CRITICAL_VALUES, POWER, SIZE, TESTS, print_header, print_row
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skbreaks import DensityRegressor, backtest
from skbreaks._base.parallel import resampled_pvalue
from skbreaks._distributions.autocontour import exact_draws
from skbreaks._numerics.statistics.autocontours import AGGREGATES
from skbreaks.evaluation import autocontour_test
from skbreaks.evaluation._calibration.bootstrap import DensityBootstrap
from skbreaks.evaluation._calibration.pits import make_battery, make_statistic, read_pits
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit

SCHEMES = {"fixed": FixedSplit, "rolling": RollingSplit, "recursive": RecursiveSplit}
# Intercept, slope on y, slope on x and the errors' deviation, before the break and after it.
PROCESSES = {
    0: [(1.5, 0.5, 0.6, 1.0), (1.5, 0.5, 0.6, 1.0)],
    1: [(1.5, 0.5, 0.6, 1.0), (2.0, 0.5, 0.6, 1.0)],
    2: [(1.5, 0.5, 0.6, 1.5), (1.5, 0.5, 0.6, 1.8)],
    3: [(1.5, 0.5, 0.6, 1.0), (1.5, 0.3, 0.4, 1.0)],
    4: [(1.5, 0.5, 0.6, 1.5), (2.0, 0.3, 0.4, 1.8)],
}
BURN_IN = 100
# The paper states the first window. Its power under the fixed scheme fits the second.
WINDOW, LONG_WINDOW = 1 / 3, 2 / 3
STATISTICS = [
    make_statistic(kind, lag, level or 0.5, None) for kind, _, lag, level in TESTS.values()
]
AGGREGATE_OF = [AGGREGATES.index(aggregate) for _, aggregate, _, _ in TESTS.values()]


def simulate(process, n_rows, break_at, rng):
    """Section 3's data. The columns of X are y[t-1] and x[t-1]."""
    total = BURN_IN + n_rows
    x = lfilter([1], [1, -0.77], 1.38 + rng.standard_normal(total))
    y = np.zeros(total)
    for t, noise in enumerate(rng.standard_normal(total - 1), start=1):
        intercept, on_y, on_x, deviation = PROCESSES[process][t >= BURN_IN + break_at]
        y[t] = intercept + on_y * y[t - 1] + on_x * x[t - 1] + deviation * noise
    return np.c_[y, x][BURN_IN - 1 : -1], y[BURN_IN:]


def statistics(process, scheme, n_train, n_test, fraction, seed):
    """The eight statistics on one sample, on one resample, and on the sample's long windows."""
    rng = np.random.default_rng([process, n_test, seed])
    X, y = simulate(process, n_train + n_test, n_train + round(fraction * n_test), rng)
    result = backtest(DensityRegressor(), X, y, cv=SCHEMES[scheme](n_train), in_sample=False)
    pits, battery = result.pit.to_numpy()[None], make_battery(STATISTICS, WINDOW, n_test)
    resampled = DensityBootstrap(read_pits(result), {0: 1}).draws(
        battery, 1, None, random_state=rng
    )
    long = make_battery(STATISTICS, LONG_WINDOW, n_test).values(pits)
    return selected(np.r_[battery.values(pits), resampled, long])


def selected(values):
    """From a battery's values, the aggregate that each of the eight tests takes."""
    return values[:, range(len(TESTS)), AGGREGATE_OF]


def experiment(args, *design):
    """The three kinds of ``statistics``, each shaped (tests, draws)."""
    tasks = (delayed(statistics)(*design, seed) for seed in range(args.draws))
    return np.transpose(Parallel(args.jobs)(tasks), (1, 2, 0))


def rejection_rates(observed, nulls):
    return [
        np.mean([resampled_pvalue(value, null) <= 0.05 for value in values])
        for values, null in zip(observed, nulls, strict=True)
    ]


def power(args):
    """Under the fixed scheme, also with the true null, and by the exact test on long windows."""
    stable, _, stable_long = experiment(args, 0, "fixed", 350, 300, 1)
    uniform = selected(exact_draws(make_battery(STATISTICS, LONG_WINDOW, 300), 300, 9_999)).T
    for (process, scheme, tau), theirs in POWER.items():
        observed, resampled, long = experiment(args, process, scheme, 350, 300, tau)
        print_row(
            f"DGP{process}, {scheme}, tau={tau}", rejection_rates(observed, resampled), theirs
        )
        if scheme == "fixed":
            print_row("  with the true null", rejection_rates(observed, stable), theirs)
            print_row("  m=2/3, exact", rejection_rates(long, uniform), theirs)
    print_row("No break, m=2/3, exact", rejection_rates(stable_long, uniform), None)


def critical_values(all_tenths):
    print("Tables 1 and 2: asymptotic critical values, at lag 1")
    print(f"{'':24}" + "".join(f"{level:>16.0%}" for level in (0.1, 0.05, 0.01)))
    for (statistic, aggregate), published in CRITICAL_VALUES.items():
        for tenths in all_tenths:
            ours = autocontour_test(
                np.linspace(0, 1, 1000),
                statistic=statistic,
                aggregate=aggregate,
                window=100 * tenths,
                method="asymptotic",
            ).critical_values
            theirs = [row[tenths - 1] for row in published]
            print_row(f"{aggregate} {statistic}, m=0.{tenths}", ours.values(), theirs, width=16)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=1000, help="simulated samples for each row")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--fred-md", help="a FRED-MD file, for the Phillips curve")
    args = parser.parse_args()

    critical_values(range(1, 10) if args.draws >= 100 else [5])
    draws = f"{args.draws} draws"
    print_header(f"Tables 3 to 5: size at 5%, after 96 training rows; {draws}")
    for (n_test, scheme), theirs in SIZE.items():
        ours = rejection_rates(*experiment(args, 0, scheme, 96, n_test, 1)[:2])
        print_row(f"P={n_test}, {scheme}", ours, theirs)
    print_header(f"Tables 6 to 8: power at 5%, R=350, P=300, break at R + tau P; {draws}")
    power(args)
    if args.fred_md:
        phillips_curve(args.fred_md, args.draws, args.jobs)
    else:
        print("\nSkipped the Phillips curve (Tables 10 and 11): it needs --fred-md.")


if __name__ == "__main__":
    main()
