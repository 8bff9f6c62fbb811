"""Exact break dating beside ruptures and, if Rscript has it, strucchange."""

import shutil
import subprocess
import tracemalloc
import warnings
from collections.abc import Iterable

import numpy as np
import ruptures
from _data import regression
from _timing import Case, Figure, Seconds

from skbreaks import BaiPerron
from skbreaks.exceptions import DatingWarning

COUNTS = range(1, 6)
R_SCRIPT = """
suppressMessages(library(strucchange))
d <- read.csv(file("stdin"), header = FALSE)
cat(system.time(b <- breakpoints(V1 ~ ., data = d, h = 0.15, breaks = 5))[["elapsed"]])
for (m in 1:5) cat("", breakpoints(b, breaks = m)$breakpoints)
"""


def our_dates(X, y):
    with warnings.catch_warnings(action="ignore", category=DatingWarning):
        dating = BaiPerron(min_size=len(y) * 15 // 100).fit(X, y)
    return [date for count in COUNTS for date in dating.breaks_for(count)]


def require_equal(ours, theirs):
    if list(ours) != list(theirs):
        raise RuntimeError(f"The peer's dates {theirs} differ from ours, {ours}.")


def beside_dynp(n_rows, n_features):
    X, y = regression(n_rows, n_features)
    expected = our_dates(X, y)

    def peer():
        search = ruptures.Dynp(model="linear", jump=1, min_size=n_rows * 15 // 100)
        search.fit(np.c_[y, np.ones(n_rows), X])
        require_equal(expected, [date for m in COUNTS for date in search.predict(m)[:-1]])

    work = f"Dating 1 to 5 breaks, {n_rows:,} rows, {n_features + 1} coefficients"
    return Case(work, "ruptures `Dynp`", lambda: our_dates(X, y), peer)


def beside_strucchange(n_rows):
    X, y = regression(n_rows)
    rows = "\n".join(",".join(map(repr, row)) for row in np.c_[y, X].tolist()) + "\n"

    def peer():
        command = ["Rscript", "-e", R_SCRIPT]
        done = subprocess.run(command, input=rows, text=True, capture_output=True, check=True)
        seconds, *dates = done.stdout.split()
        require_equal(our_dates(X, y), map(int, dates))
        return Seconds(seconds)

    work = f"Dating 1 to 5 breaks, {n_rows:,} rows, 3 coefficients"
    return Case(work, "strucchange `breakpoints`", lambda: our_dates(X, y), peer)


def has_strucchange():
    check = ["Rscript", "-e", "library(strucchange)"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def mean_shifts(n_rows):
    y = regression(n_rows)[1] + np.arange(n_rows) * 6 // n_rows % 2
    expected = our_dates(None, y)

    def peer():
        search = ruptures.KernelCPD(kernel="linear", min_size=n_rows * 15 // 100).fit(y)
        search.predict(5)  # one search, which stores the dates for fewer breaks too
        require_equal(expected, [date for m in COUNTS for date in search.predict(m)[:-1]])

    work = f"Dating 1 to 5 shifts in the mean, {n_rows:,} rows"
    return Case(work, "ruptures `KernelCPD`", lambda: our_dates(None, y), peer)


def memory(n_rows):
    X, y = regression(n_rows)
    tracemalloc.start()
    our_dates(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Figure(f"Exact dating of {n_rows:,} rows", f"{peak / 1e6:.0f} MB at the peak")


def cases(quick: bool) -> Iterable[Case | Figure]:
    for n_rows in [40] if quick else [1000, 2000]:
        yield beside_dynp(n_rows, 2)
        if not quick and has_strucchange():
            yield beside_strucchange(n_rows)
    if not quick:
        yield beside_dynp(500, 50)
    yield mean_shifts(100 if quick else 10_000)
    yield memory(100 if quick else 20_000)
