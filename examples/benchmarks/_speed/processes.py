"""What takes other processes: a parallel backtest, the import, and the first fit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import partial

from _data import regression
from _timing import Case, Figure, Seconds
from sklearn.ensemble import RandomForestRegressor

from skbreaks import backtest
from skbreaks.model_selection import ExpandingSplit

FIRST_FIT = """
import time, numpy, skbreaks
X = numpy.random.default_rng(0).normal(size=(120, 3))
started = time.perf_counter()
skbreaks.BreakAwareRegressor().fit(X[:, 1:], X[:, 0]).predict(X[:1, 1:])
print(time.perf_counter() - started)
"""


def parallel_backtest(n_trees, n_origins):
    forest = RandomForestRegressor(n_trees, random_state=0)
    run = partial(backtest, forest, *regression(300), cv=ExpandingSplit(300 - n_origins))
    work = f"`backtest` of a random forest, {n_origins} origins, `n_jobs=2`"
    return Case(work, "`n_jobs=1`", partial(run, n_jobs=2), run)


def first_fits():
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for when in ("after an install", "in a later process"):
            seconds = float(subprocess.check_output([sys.executable, "-c", FIRST_FIT], env=env))
            yield Figure(f"The first default fit {when}", f"{seconds:.1f} s")


def import_time(modules):
    code = f"import time; t = time.perf_counter(); import {modules}; print(time.perf_counter() - t)"
    return lambda: Seconds(subprocess.check_output([sys.executable, "-c", code]))


def cases(quick: bool) -> Iterable[Case | Figure]:
    yield parallel_backtest(*((1, 1) if quick else (50, 64)))
    if not quick:
        ours, peer = import_time("skbreaks"), import_time("pandas, sklearn.linear_model")
        yield Case(
            "`import skbreaks`", "pandas and `sklearn.linear_model`", ours, peer, at_most=True
        )
        yield from first_fits()
