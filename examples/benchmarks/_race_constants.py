"""The default with each of its constants halved and doubled, one at a time."""

from contextlib import ExitStack
from dataclasses import asdict, replace
from unittest import mock

import numpy as np
import pandas as pd
from _race_applied import mse, origins
from _race_jobs import boosted_trees, dummies
from joblib import delayed

from skbreaks import BreakAwareRegressor
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows._adaptive import least_squares, refit_plan, refits

FACTORS = {"halved": 0.5, "doubled": 2}


def changes(values):
    """Each row's label, and the constant that differs in it. The first is the default itself."""
    yield ("none", "as it is"), {}
    for name, value in values.items():
        for label, factor in FACTORS.items():
            if (name, label) == ("slots", "doubled"):
                continue  # the kernel holds no more
            yield (f"{name} = {value:g}", label), {name: type(value)(factor * value)}


def relative_errors(estimator, X, y, cv, modules, records):
    """The default's MSE over the plain model's, with each record as the modules' constants."""
    full, found = mse(BreakAwareRegressor(estimator, window="full"), X, y, cv), {}
    for label, record in records.items():
        with ExitStack() as patches:
            for module in modules:
                patches.enter_context(mock.patch.object(module, "CONSTANTS", record))
            found[label] = mse(BreakAwareRegressor(estimator), X, y, cv) / full
    return pd.Series(found)


def with_least_squares(X, y, first, refit_every):
    usual = least_squares.CONSTANTS
    records = {label: usual._replace(**one) for label, one in changes(usual._asdict())}
    cv = ExpandingSplit(first, test_size=refit_every)
    return relative_errors(None, X, y, cv, [least_squares], records)


def with_trees(X, y):
    usual = refit_plan.CONSTANTS
    records = {label: replace(usual, **one) for label, one in changes(asdict(usual))}
    return relative_errors(boosted_trees(), X, y, origins(len(y)), [refit_plan, refits], records)


def summary(function, cases, parallel):
    """For each change, the geometric mean over the cases and the highest."""
    table = pd.DataFrame(parallel(delayed(function)(*case) for case in cases))
    return pd.DataFrame({"geometric mean": np.exp(np.log(table).mean()), "highest": table.max()})


def least_squares_table(jobs, series, parallel):
    """``jobs`` hold X and y. ``series`` hold the first origin too, and are refitted at each."""
    groups = {
        f"jobs, refitted every {rows}": [(dummies(X), y, len(y) // 2, rows) for X, y in jobs]
        for rows in (1, 28)
    }
    groups["FRED"] = [(*one, 1) for one in series]
    tables = {name: summary(with_least_squares, c, parallel) for name, c in groups.items() if c}
    return pd.concat(tables, axis=1)


def trees_table(jobs, parallel):
    return summary(with_trees, jobs, parallel)
