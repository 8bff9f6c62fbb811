"""Perron and Yamamoto (2018): Tables 1 to 6, with each of our figures beside (theirs).

Like the paper, this uses asymptotic critical values, and counts periods: m periods are
m - horizon training rows. Table 5 needs Robert Shiller's monthly data, as a CSV file with the
columns Date, SP500, Dividend and Long Interest Rate. Table 6 needs FRED-MD up to 2018.
"""

import argparse
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from _loss_scans import fitter_of, scan_of

from skbreaks._base.parallel import parallel_map
from skbreaks._distributions.splits import dsw_distribution
from skbreaks.datasets import read_fred_md
from skbreaks.evaluation import loss_stability_test
from skbreaks.evaluation._loss_stability.split_losses import SplitLosses, split_losses

SCHEMES = ("fixed", "rolling", "recursive")
MODELS = ("static", "dynamic")
VARIANCES = ("non-robust", "robust")
LEVELS = (0.1, 0.05, 0.01)
SPANS = (0.25, 0.5, 0.75)
STARTS = (0.3, 0.2, 0.1)
SHIFTS = (0.0, 0.5, 1.0, 2.5, 5.0, 7.5, 10.0)
# Bai and Perron's critical values of supF(1) and UDmax at LEVELS, for a trim of 0.1.
BAI_PERRON = {"tlsw": (7.42, 9.10, 13.00), "tlud": (8.05, 9.52, 13.07)}


@cache
def published():
    """(table, model, variance, scheme, row) to the figures in that row."""
    path = Path(__file__).with_name("_perron_yamamoto_figures.csv")
    lines = pd.read_csv(path, comment="#", dtype=str, keep_default_na=False).to_numpy()
    return {tuple(line[:-1]): np.array(line[-1].split(), dtype=float) for line in lines}


def show(key, ours, form=".3f"):
    """Print a row of ours beside the paper's, and return the differences."""
    theirs = published().get(key, np.full(len(ours), np.nan))
    cells = [
        f"{a:{form}} ({b:{form}})".replace("nan", "  -  ")
        for a, b in zip(ours, theirs, strict=True)
    ]
    print(f"{' '.join(key[1:]).strip():34}", *cells)
    return np.asarray(ours) - theirs


def heading(title, columns, width=13):
    print(f"\n{title}\n{'':34}", *(f"{column:{width}}" for column in columns))


def summarise(gaps, columns):
    print(f"{'mean absolute difference':34}", end=" ")
    print(*(f"{gap:<13.3f}" for gap in np.nanmean(np.abs(gaps), axis=0)[: len(columns)]))


def dsw(periods, start, span):
    first = int(start * periods)
    return "dsw", first, first + int(span * (periods - first))


def power_tests(periods, known_splits):
    """Name to the statistic and its first and last m."""

    def between(statistic, low, high):
        return statistic, int(low * periods), int(high * periods)

    return {
        **{f"GR{number}": ("sgr", m, m) for number, m in enumerate(known_splits, 1)},
        "SGR1": between("sgr", 0.2, 0.8),
        "SGR2": between("sgr", 0.3, 0.7),
        "DSW1": dsw(periods, 0.2, 0.25),
        "DSW2": dsw(periods, 0.2, 0.5),
        "TLSW": between("tlsw", 0.15, 0.85),
        "TLUD": between("tlud", 0.15, 0.85),
    }


def draw_series(process, shift, periods, rng):
    """DGP1 to DGP5 of section 4.2.

    The first two are those that the tables fit. In print the variance is 1 + shift, and DGP2's is
    high in the middle regime.
    """
    t, noise = np.arange(1, periods + 1), rng.standard_normal(periods)
    late, middle = t > periods / 2, (t > periods / 3) & (t <= 2 * periods / 3)
    if process <= 2:
        return noise * np.sqrt(1 + 5 * shift * (late if process == 1 else ~middle))
    if process <= 4:
        return noise + shift * (late if process == 3 else np.where(middle, 1, -1))
    return noise + np.select([t <= periods / 4, ~late], [shift, -3 * shift], np.sqrt(shift))


def least_squares(series, model):
    return fitter_of(None, series[:-1, None] if model == "dynamic" else None, series[1:])


@cache
def prepared(periods, model, scheme, statistic, first, last, robust):
    fitter = least_squares(draw_series(3, 0, periods, np.random.default_rng(0)), model)
    options = {"statistic": statistic, "scheme": scheme, "robust": robust, "max_splits": None}
    return scan_of(fitter, train_sizes=(first - 1, last - 1), **options)


@cache
def critical_values(periods, scheme, test):
    if test[0] in BAI_PERRON:
        return BAI_PERRON[test[0]]
    limit = prepared(periods, "static", scheme, *test, False).limit_distribution()
    return [limit.critical_value(level) for level in LEVELS]


def statistics(process, shift, periods, model, scheme, tests, draw):
    """Every test on one series, non-robust and robust. They share the fits, and their paths."""
    rng = np.random.default_rng([periods, draw])
    fitter = least_squares(draw_series(process, shift, periods, rng), model)
    scan = partial(prepared, periods, model, scheme)
    first, last = min(test[1] for test in tests), max(test[2] for test in tests)
    widest = scan("sgr", first, last, False)
    found = split_losses(fitter, widest.splits, widest.loss, in_sample_means=True)

    @cache
    def path(statistic, robust):
        bounds = [m for test in tests if test[0] == statistic for m in test[1:]]
        low, high = min(bounds), max(bounds)
        part = SplitLosses(*(values[low - first : high - first + 1] for values in found))
        return np.r_[np.zeros(low), scan(statistic, low, high, robust).statistics(part)[0]]

    return [
        [path(name, robust)[low : high + 1].max() for name, low, high in tests]
        for robust in (False, True)
    ]


def rejection_rates(process, shift, periods, model, scheme, tests, arguments):
    """Axes: variance, level, test."""
    one = partial(statistics, process, shift, periods, model, scheme, tests)
    values = np.array(parallel_map(one, range(arguments.draws), n_jobs=arguments.jobs))
    critical = np.transpose([critical_values(periods, scheme, test) for test in tests])
    return (values[:, :, None] > critical).mean(axis=0)


def table_1():
    levels = (0.1, 0.05, 0.025, 0.01)
    heading("Table 1: critical values of DSW, by mu_bar", [f"{a:.1%}" for a in levels], 15)
    for span in np.arange(20, 81, 5) / 100:
        values = dsw_distribution(0.1, span).critical_values(levels).values()
        show(("1", "", "", "", f"{span:.2f}"), list(values))


def tables_2_and_3(arguments):
    total = [power_tests(300, ())[name] for name in ("TLSW", "TLUD")]
    tests = [*total, *(dsw(300, start, span) for span in SPANS for start in STARTS)]
    rates = {}
    for model in MODELS:
        for scheme in arguments.schemes:
            both = rejection_rates(3, 0.0, 300, model, scheme, tests, arguments)
            rates |= {(model, VARIANCES[i], scheme): both[i] for i in range(2)}
    cases, columns = sorted(rates), [f"{level:.0%}" for level in LEVELS]
    heading("Table 2: size of TLSW and TLUD, T = 300", columns)
    names = list(enumerate(("TLSW", "TLUD")))
    summarise([show(("2", *c, name), rates[c][:, i]) for c in cases for i, name in names], columns)
    columns = [f"{level:.0%}, m0={start}T" for level in LEVELS for start in STARTS]
    heading("Table 3: size of DSW by mu_bar, T = 300", columns)
    gaps = [
        show(("3", *case, str(span)), rates[case][:, 2 + 3 * i : 5 + 3 * i].ravel())
        for case in cases
        for i, span in enumerate(SPANS)
    ]
    summarise(gaps, columns)


def table_4(process, arguments):
    tests, rows = power_tests(150, (40, 100)), {}
    for model in MODELS:
        for scheme in arguments.schemes:
            for shift in SHIFTS:
                case = process, shift, 150, model, scheme
                rates = rejection_rates(*case, list(tests.values()), arguments)
                rows |= {(model, VARIANCES[i], scheme, shift): rates[i, 1] for i in range(2)}
    heading(f"Table 4-{process}: power at 5% under DGP{process}, by the shift; T = 150", tests)
    gaps = [show((f"4-{process}", *key[:3], str(key[3])), rows[key]) for key in sorted(rows)]
    summarise(gaps, tests)


def equity_premium(path):
    """The premium and the dividend yield in percent, from 1980 to 2017 (section 5.1)."""
    data = pd.read_csv(path, index_col="Date", parse_dates=True).to_period("M")[:"2017-12"]
    dividend_yield = 100 * data["Dividend"] / data["SP500"]
    growth = (
        100 * (data["Dividend"] / data["Dividend"].shift(12) - 1)["1928-01":].expanding().mean()
    )
    premium = dividend_yield + growth - data["Long Interest Rate"]
    return pd.DataFrame({"premium": premium, "yield": dividend_yield})["1980-01":]


def equity_regressions(path):
    """Model to the columns known at a forecast's origin, and the target."""
    data = equity_premium(path)
    return {"static": data[["yield"]], "dynamic": data[["yield", "premium"]]}, data["premium"]


def inflation_regressions(path):
    """The Phillips curves of section 5.2, on revised data in place of real-time data."""
    data = read_fred_md(path, transform=False)[:"2018-07"]
    inflation = 1200 * np.log(data["CPIAUCSL"]).diff()
    columns = {f"u{lag}": data["UNRATE"].shift(lag) for lag in range(3)}
    columns = pd.DataFrame(columns | {f"p{lag}": inflation.shift(lag) for lag in range(3)})[3:]
    return {"dynamic 1": columns.iloc[:, :4], "dynamic 3": columns}, inflation[3:]


def application(table, title, models, y, known_splits, arguments):
    tests = power_tests(len(y), known_splits)
    names = ["DSW1", "DSW2", "TLSW", "TLUD", "GR1", "GR2", "SGR1", "SGR2"]

    def test(model, horizon, **options):
        X = models[model].shift(horizon)
        return loss_stability_test(None, X[horizon:], y[horizon:], horizon=horizon, **options)

    def statistic(model, scheme, horizon, name, first, last):
        options = {"scheme": scheme, "max_splits": None, "max_dates": None, "n_resamples": 1}
        sizes = first - horizon, last - horizon
        return test(model, horizon, statistic=name, train_sizes=sizes, **options).statistic

    heading(f"Table {table}: statistics for {title}, by the horizon", names, 15)
    for model, scheme, horizon in product(models, arguments.schemes, (1, 3, 6, 12)):
        values = [statistic(model, scheme, horizon, *tests[name]) for name in names]
        show((table, model, "robust", scheme, str(horizon)), values, "6.2f")
    for model in models:
        print(f"\nThe {model} model, one month ahead, with our defaults")
        print(test(model, 1, random_state=0, n_jobs=arguments.jobs))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--shiller", type=Path, help="the path of Shiller's monthly data")
    parser.add_argument("--fred-md", type=Path, help="the path of a FRED-MD file")
    parser.add_argument("--schemes", nargs="+", choices=SCHEMES, default=SCHEMES)
    tables = ["1", "2-3", *(f"4-{process}" for process in range(1, 6)), "5", "6"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    arguments = parser.parse_args()
    for table in arguments.tables:
        if table == "1":
            table_1()
        elif table == "2-3":
            tables_2_and_3(arguments)
        elif table.startswith("4"):
            table_4(int(table[-1]), arguments)
        elif table == "5" and arguments.shiller:
            data = equity_regressions(arguments.shiller)
            application(table, "the equity premium", *data, (331, 347), arguments)
        elif table == "6" and arguments.fred_md:
            data = inflation_regressions(arguments.fred_md)
            application(table, "inflation", *data, (241, 301), arguments)
        else:
            print(f"\nTable {table} is skipped: pass its data with --shiller or --fred-md.")


if __name__ == "__main__":
    main()
