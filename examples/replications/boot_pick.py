"""Boot and Pick's tables, ours beside theirs.

Tables 1, 2, 10 and 11 come from the stored null distributions, and Tables 3 and 4 are simulated.
Tables 5, 6 and 9 need a FRED-MD file; the paper uses the vintage of May 2016.
"""

import argparse
from itertools import product

import _boot_pick_figures as paper
import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skbreaks import BreakAwareRegressor, make_lagged
from skbreaks._distributions.equal_accuracy import FORECASTS, STATISTICS, EstimatedDateDistribution
from skbreaks.datasets import read_fred_md
from skbreaks.detection import forecast_break_test, sup_wald_test

PARTS = ("critical", "power", "size", "fred")
VARIANTS = list(product(FORECASTS, STATISTICS))
LEVEL = 0.05
FRED_LEVELS = (0.05, 0.1)  # of W and S: the paper's counts fit the second
CLEARLY_STABLE = 0.4  # with a larger p-value of W, no variant comes near those levels
BURN_IN = 100
WINDOW = 120
FIRST_MONTH, FIRST_FORECAST, LAST_MONTH = "1960-01", "1970-07", "2015-10"


def beside(ours, theirs, digits=2):
    """Our figures, each with the paper's in brackets."""
    return "  ".join(
        f"{a:.{digits}f} ({'-'.center(digits + 2) if b is None else f'{b:.{digits}f}'})"
        for a, b in zip(ours, theirs, strict=True)
    )


def print_critical_values():
    for table in paper.CRITICAL_VALUES:
        shown = [
            table.fractions.index(s) for s in (table.trim, 0.25, 0.5, 0.75, table.fractions[-1])
        ]
        print(f"\n{table.name}: {table.forecast}, trim {table.trim}, ours (paper)")
        print(
            f"Fractions {[table.fractions[i] for i in shown]}, then the largest gap at any fraction"
        )
        for (statistic, level), printed in table.rows.items():
            null = EstimatedDateDistribution(statistic, table.forecast, table.trim)
            ours = [
                null.distribution(fraction).critical_value(level)
                if level
                else null.magnitude(fraction)
                for fraction in table.fractions
            ]
            gap = max(abs(a / b - 1) for a, b in zip(ours, printed, strict=True) if b)
            name = f"{statistic} {level:.0%}" if level else "magnitude"
            cells = beside([ours[i] for i in shown], [printed[i] for i in shown])
            print(f"  {name:<10}{cells}  {gap:.1%}")


def equal_accuracy_step(n_rows, fraction, forecast="post_break", excess=0):
    """The move in the intercept, for errors of variance 1, that is ``excess`` above break-even."""
    magnitude = EstimatedDateDistribution("wald", forecast, 0.15).magnitude(fraction) + excess
    return magnitude / np.sqrt(n_rows * fraction * (1 - fraction))


def rejection_rates(forecast, persistence, excess, n_rows, fraction, draws):
    """One cell of Table 3 or 4, for W and for S."""
    rng = np.random.default_rng([round(10 * persistence), excess, n_rows, round(100 * fraction)])
    before = np.arange(-BURN_IN, n_rows) < round(fraction * n_rows)
    intercept = (before - 0.5) * equal_accuracy_step(n_rows, fraction, forecast, excess)
    rejected = np.zeros(len(STATISTICS))
    for _ in range(draws):
        y = lfilter([1.0], [1.0, -persistence], intercept + rng.standard_normal(len(intercept)))
        X, y = y[BURN_IN - 1 : -1, None], y[BURN_IN:]
        wald = forecast_break_test(X, y, breaking="intercept", cov="classic", forecast=forecast)
        s = wald.restate(statistic="s", forecast=forecast)
        rejected += wald.pvalue <= LEVEL, s.pvalue <= LEVEL
    return rejected / draws


def print_size_and_power(draws, parallel):
    rows = list(product(paper.PERSISTENCES, paper.EXCESSES))
    columns = list(product(paper.LENGTHS, paper.FRACTIONS))
    for number, forecast in enumerate(FORECASTS, start=3):
        cells = parallel(
            delayed(rejection_rates)(forecast, *row, *column, draws)
            for row, column in product(rows, columns)
        )
        ours = np.transpose(cells).reshape(-1, len(columns))
        printed = paper.REJECTION_RATES[forecast]
        print(f"\nTable {number}: rejections at 5% against {forecast}, {draws} draws, ours (paper)")
        for block, n_rows in enumerate(paper.LENGTHS):
            print(f"{n_rows} rows; break fractions {paper.FRACTIONS}")
            part = slice(block * len(paper.FRACTIONS), (block + 1) * len(paper.FRACTIONS))
            for i, (statistic, (persistence, excess)) in enumerate(product(STATISTICS, rows)):
                name = f"{statistic:<4} rho={persistence} lambda={excess}"
                print(f"  {name}  {beside(ours[i, part], printed[i][part])}")
        gaps = np.abs(ours - np.array(printed, dtype=float))
        print(f"Gap to the paper: mean {np.nanmean(gaps):.3f}, largest {np.nanmax(gaps):.3f}")


def size(n_rows, n_columns, horizon, cov, fraction, draws):
    """How often W rejects, with all coefficients free; ``fraction`` None means no break."""
    rng = np.random.default_rng([n_rows, n_columns, horizon, round(100 * (fraction or 0))])
    mean = np.zeros(n_rows)
    if fraction:
        mean[round(fraction * n_rows) :] = horizon * equal_accuracy_step(n_rows, fraction)
    rejected = 0
    for _ in range(draws):
        X = rng.standard_normal((n_rows, n_columns))
        errors = np.convolve(rng.standard_normal(n_rows + horizon - 1), np.ones(horizon), "valid")
        result = forecast_break_test(X, mean + errors, [0] * n_columns, cov=cov, horizon=horizon)
        rejected += result.pvalue <= LEVEL
    return rejected / draws


def print_size(draws, parallel):
    fractions = (None, *paper.FRACTIONS)
    designs = [
        *product([120, 240], [1], [1], ["hc3", "classic"]),
        (120, 6, 1, "hc3"),
        (40, 1, 1, "hc3"),
        (240, 1, 1, "hc0"),
        (240, 1, 1, "hac"),
        (240, 1, 4, "hc3"),
        (240, 1, 4, "hac"),
        (240, 1, 12, "hc3"),
    ]
    print(f"\nW at 5%, {draws} draws: no break, then equal accuracy at {paper.FRACTIONS}")
    for design in designs:
        rates = parallel(delayed(size)(*design, fraction, draws) for fraction in fractions)
        name = "rows={:<4} columns={} horizon={:<3}cov={:<8}".format(*design)
        print(f"  {name}{'  '.join(f'{rate:.3f}' for rate in rates)}")


def optimal_level(X, y):
    """How far the optimal window moves the intercept, with the slopes from all the rows."""
    design = np.c_[np.ones(len(y)), X]
    residuals = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    return BreakAwareRegressor(window="optimal_rolling").fit(None, residuals).predict(None)[0]


def roll(series, lags, andrews_critical):
    """For each month: which tests reject at each of ``FRED_LEVELS``, and five forecast errors.

    The tests are supW and then ``VARIANTS``. With only the intercept breaking, supW is the same
    statistic as W. The forecasts are full-sample, post-break, combined, and the optimal window's
    for the intercept alone and for all coefficients.
    """
    X, y = make_lagged(series, lags=lags)
    first, X, y = y.index.get_loc(FIRST_FORECAST), X.to_numpy(), y.to_numpy()
    rejections, errors = [], []
    for t in range(first, len(y)):
        train = X[t - WINDOW : t], y[t - WINDOW : t]
        test = forecast_break_test(*train, X[t], breaking="intercept")
        pvalues = [test.pvalue] * len(VARIANTS)
        if test.pvalue < CLEARLY_STABLE:
            pvalues = [test.restate(statistic=s, forecast=f).pvalue for f, s in VARIANTS]
        andrews = test.statistic > andrews_critical
        rejected = [[andrews, *(p <= level for p in pvalues)] for level in FRED_LEVELS]
        level_only = refitted = test.forecasts["full"]
        if andrews or test.pvalue <= max(FRED_LEVELS):
            level_only += optimal_level(*train)
            refitted = BreakAwareRegressor(window="optimal_rolling").fit(*train).predict(X[[t]])[0]
        forecasts = [test.forecasts[name] for name in ("full", "post_break", "combined")]
        rejections.append(rejected)
        errors.append(y[t] - np.array([*forecasts, level_only, refitted]))
    return np.array(rejections), np.array(errors)


def relative_msfes(rejections, errors):
    """One series' row of Tables 6 and 9, from the months in which some test rejects."""
    andrews, wald, s, wald_combined, s_combined = rejections.T
    full, post_break, combined, level_only, refitted = errors.T
    strategies = [
        (andrews, post_break),  # the benchmark
        *[(wald, post_break), (s, post_break)],
        *[(wald_combined, combined), (s_combined, combined), (andrews, combined)],
        *[(andrews, level_only), (wald, level_only), (andrews, refitted), (wald, refitted)],
    ]
    months = rejections.any(axis=1)
    msfes = np.array(
        [np.mean(np.where(test, then, full)[months] ** 2) for test, then in strategies]
    )
    return msfes[1:] / msfes[0]


def print_fred(path, parallel):
    data = read_fred_md(path).loc[FIRST_MONTH:LAST_MONTH].dropna(axis=1)
    # The critical value depends only on the trimming and on the one coefficient that may break.
    critical = sup_wald_test(None, data.iloc[:WINDOW, 0], method="asymptotic").critical_values
    print(f"\nFRED-MD, {data.shape[1]} complete series, ours (paper)")
    print("Table 5, fraction of windows with a break: supW, W, S, and W, S against combined")
    print("Table 6, MSFE relative to supW's: post-break after W, S; combined after W, S, supW")
    print("Table 9, the same ratio: the optimal window for the intercept after supW, W")
    for lags in paper.BREAKS_FOUND:
        runs = parallel(delayed(roll)(data[name], lags, critical[LEVEL]) for name in data)
        for i, level in enumerate(FRED_LEVELS):
            print(f"AR({lags}), supW at 5%, W and S at {level:.0%}")
            print_fred_rows(lags, [(rejections[:, i], errors) for rejections, errors in runs])


def print_fred_rows(lags, runs):
    found = np.mean([rejections for rejections, _ in runs], axis=(0, 1))
    months = np.array([rejections.any(axis=1).sum() for rejections, _ in runs])
    ratios = np.array([relative_msfes(*run) for run in runs if run[0].any()])
    means, several = ratios.mean(axis=0), ratios[months[months > 0] > 1]
    print(f"  Table 5  {beside(found, paper.BREAKS_FOUND[lags], 3)}")
    print(f"  Table 6  {beside(means[:5], paper.RELATIVE_MSFE[lags], 3)}  {len(ratios)} series")
    trimmed = beside(several.mean(axis=0)[:5], paper.RELATIVE_MSFE[lags], 3)
    print(f"           {trimmed}  the {len(several)} with a break in more than one month")
    printed = paper.OPTIMAL_WINDOW_MSFE[lags]
    print(f"  Table 9  {beside(means[5:7], printed, 3)}")
    print(f"           {beside(means[7:], printed, 3)}  if the window refits the slopes too")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="for each simulated cell")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--fred-md", help="path of a FRED-MD file")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    parallel = Parallel(n_jobs=args.jobs)
    if "critical" in args.parts:
        print_critical_values()
    if "power" in args.parts:
        print_size_and_power(args.draws, parallel)
    if "size" in args.parts:
        print_size(args.draws, parallel)
    if "fred" in args.parts and args.fred_md:
        print_fred(args.fred_md, parallel)
    elif "fred" in args.parts:
        print("\nTables 5, 6 and 9 are skipped: pass --fred-md with the path of a FRED-MD file.")


if __name__ == "__main__":
    main()
