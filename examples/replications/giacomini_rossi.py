"""Giacomini and Rossi (2006): Tables 1 and 2, the power curves, and the Phillips curve."""

import argparse
import zlib
from functools import partial

import _gr_phillips
import numpy as np
from _gr_tables import SIZES, TABLE_1A, TABLE_1B, TABLE_2
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skbreaks import backtest
from skbreaks.datasets import read_fred_md
from skbreaks.detection import qll_test
from skbreaks.evaluation import breakdown_test, rationality_test
from skbreaks.metrics import Linex
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit

SPLITTERS = (FixedSplit, RollingSplit, RecursiveSplit)
SCHEMES = ("fixed", "rolling", "recursive")
ONE_SIDED, TWO_SIDED, CHI2_2 = 1.6449, 1.96, 5.9915
PAPERS_TEST = {"method": "asymptotic", "in_sample": "plain", "overfit_correction": False}
PARTS = ("table1", "table2", "figure1", "phillips")
MAGNITUDES = (0.0, 0.5, 1.0, 1.5, 2.0)
# A panel's design, loss, rows and first window.
PANELS = [
    ("one change in mean", "squared_error", 300, 150),
    ("one change in mean", Linex(1.0), 300, 150),
    ("recurring changes in mean", "squared_error", 600, 50),
    ("recurring changes in mean", Linex(1.0), 600, 50),
    ("one rise in variance", "squared_error", 300, 150),
    ("one rise in variance", Linex(1.0), 300, 150),
    ("recurring changes in variance", "squared_error", 600, 50),
    ("recurring changes in variance", Linex(1.0), 600, 50),
    ("one fall in variance", "squared_error", 300, 150),
    ("other changes", "squared_error", 400, 100),
]


def rate(draw, draws, *key):
    """The mean of ``draw(rng)``, on a stream that depends on ``key`` alone."""
    rng = np.random.default_rng(zlib.crc32(repr(key).encode()))
    return np.mean([draw(rng) for _ in range(draws)], axis=0)


def mc2_errors(noise, is_arch):
    """(18) drives the variance with the standardised shock; its footnote suggests a true ARCH."""
    errors = noise.copy()
    for t in range(1, len(noise)):
        errors[t] *= np.sqrt(1 + 0.5 * (errors if is_arch else noise)[t - 1] ** 2)
    return errors[1:]


def table_1_draw(m, n, unemployment, is_arch, rng):
    """Rejections in the columns of Table 1(a), then of 1(b). MC2 is given ``unemployment``."""
    noise = rng.standard_normal(m + n + 1)
    if unemployment is None:
        x, errors, lags = rng.standard_normal(m + n), noise[1:], 0
    else:
        x, errors, lags = unemployment[-m - n :], mc2_errors(noise, is_arch), int(n ** (1 / 3))
    X, y = x[:, None], 2.73 - 0.44 * x + errors
    runs = [backtest(None, X, y, cv=splitter(m)) for splitter in SPLITTERS]
    tests = [
        breakdown_test(run, variance=variance, lags=lags, **PAPERS_TEST)
        for variance in ("general", "stationary")
        for run in runs
    ]
    # Table 1(b) uses the homoskedastic correction (14), with k = 2.
    noise_variance = np.var(y - np.polyval(np.polyfit(x, y, 1), x), ddof=2)
    corrections = 4 * noise_variance * np.tile([1 / m, 1 / m, np.log1p(n / m) / n], 2)
    plain = np.array([test.statistic for test in tests])
    corrected = plain - corrections / [test.standard_error for test in tests]
    return [*(plain > ONE_SIDED), qll_test(X, y).pvalue < 0.05, *(corrected > ONE_SIDED)]


def table_2_draw(m, n, rng):
    """Rejections by statistic (intercept, slope, Wald) and by column."""
    X, y, z = rng.standard_normal((m + n, 1)), rng.standard_normal(m + n), rng.standard_normal(n)
    Z, usual, corrected = np.column_stack([np.ones(n), z]), [], []
    for splitter in SPLITTERS:
        run = backtest(None, X, y, cv=splitter(m))
        test = rationality_test(run, z, correction="intercept", lags=0)
        corrected.append([*(test.coefficients["pvalue"].to_numpy() < 0.05), test.pvalue < 0.05])
        coef, ssr = np.linalg.lstsq(Z, run.errors.to_numpy(), rcond=None)[:2]
        precision = Z.T @ Z * (n - 2) / ssr
        ratios = np.abs(coef) / np.sqrt(np.diag(np.linalg.inv(precision)))
        usual.append([*(ratios > TWO_SIDED), coef @ precision @ coef > CHI2_2])
    return np.transpose(usual + corrected)


def series(design, size, n_rows, rng):
    """A draw of designs 1 to 3 of section 8.3."""
    t, noise = np.arange(n_rows), rng.standard_normal(n_rows)
    changed = t // 50 % 2 == 1 if "recurring" in design else t >= n_rows // 2
    if design == "one change in mean":
        return noise + size * changed
    if design == "recurring changes in mean":
        return noise + np.where(changed, size, -size)
    if design == "one fall in variance":
        return noise * np.sqrt(1 + size * ~changed)
    if "variance" in design:
        return noise * np.sqrt(1 + size * changed)
    x = lfilter([1.0], [1.0, -0.6], rng.standard_normal(n_rows))
    return noise + np.select([t < n_rows // 4, ~changed], [size, -3 * size], x)


def power_draw(design, loss, n_rows, m, size, rng):
    """Rejections by the three breakdown tests, by qLL and by the unbiasedness test."""
    y = series(design, size, n_rows, rng)
    runs = [backtest(None, None, y, cv=splitter(m), loss=loss) for splitter in SPLITTERS]
    tests = [breakdown_test(run, lags=0, **PAPERS_TEST) for run in runs]
    tests += [qll_test(None, y), rationality_test(runs[-1], lags=0)]
    return [test.pvalue < 0.05 for test in tests]


def show(title, columns, ours, printed):
    theirs = np.array(printed, dtype=float) / 1000
    print(f"\n{title}: ours (paper)\n  m   n " + "".join(f"{name:>15}" for name in columns))
    for (m, n), left, right in zip(SIZES, ours, theirs, strict=True):
        print(f"{m:3} {n:3} " + "".join(map("  {:.3f} ({:.3f})".format, left, right)))
    gaps = np.abs(ours - theirs)[:, :6]
    print(f"gaps in six columns: mean {np.nanmean(gaps):.3f}, largest {np.nanmax(gaps):.3f}")


def table_1(parallel, draws, name, unemployment, is_arch=False):
    ours = np.array(
        parallel(
            delayed(rate)(partial(table_1_draw, *size, unemployment, is_arch), draws, name, size)
            for size in SIZES
        )
    )
    columns = [*SCHEMES, *(f"stat {scheme}" for scheme in SCHEMES)]
    design = name + " with ARCH errors" * is_arch
    show(f"Table 1(a), {design}", [*columns, "qLL"], ours[:, :7], TABLE_1A[name])
    show(f"Table 1(b), {design}", columns, ours[:, 7:], TABLE_1B[name])


def table_2(parallel, draws):
    ours = parallel(delayed(rate)(partial(table_2_draw, *size), draws, size) for size in SIZES)
    columns = [*(f"OLS {scheme}" for scheme in SCHEMES), *SCHEMES]
    for (name, printed), rates in zip(TABLE_2.items(), np.swapaxes(ours, 0, 1), strict=True):
        show(f"Table 2, {name}", columns, rates, printed)


def figure_1(parallel, draws):
    print(f"\nFigure 1: power at magnitudes {MAGNITUDES}, {draws} draws. It prints no numbers.")
    for panel in PANELS:
        rates = parallel(
            delayed(rate)(partial(power_draw, *panel, size), draws, panel, size)
            for size in MAGNITUDES
        )
        print(f"{panel[0]}, {panel[1]}")
        for name, curve in zip((*SCHEMES, "qLL", "unbiasedness"), np.transpose(rates), strict=True):
            print(f"  {name:13}" + "".join(f"{power:6.2f}" for power in curve))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="Figure 1 takes a fifth of them")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--fred-md", help="a FRED-MD file, for design MC2 and the Phillips curve")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    data = read_fred_md(args.fred_md, transform=False) if args.fred_md else None
    with Parallel(args.jobs) as parallel:
        if "table1" in args.parts:
            table_1(parallel, args.draws, "MC1", None)
            if data is not None:
                unemployment = data["UNRATE"][:"2005-08"].to_numpy()
                for is_arch in (False, True):
                    table_1(parallel, args.draws, "MC2", unemployment, is_arch)
        if "table2" in args.parts:
            table_2(parallel, args.draws)
        if "figure1" in args.parts:
            figure_1(parallel, max(args.draws // 5, 1))
    if data is None:
        print("\nDesign MC2 and the Phillips curve are skipped: pass --fred-md.")
    elif "phillips" in args.parts:
        _gr_phillips.report(data)


if __name__ == "__main__":
    main()
