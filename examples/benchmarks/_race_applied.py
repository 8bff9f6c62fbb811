"""The default and its peers on everyday jobs, against the same model on all the rows."""

from dataclasses import asdict, replace
from unittest import mock

import numpy as np
import pandas as pd
from _race_jobs import boosted_trees, dummies
from joblib import delayed
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.model_selection import RecursiveSplit
from skbreaks.windows import ExponentialWeights, Rolling
from skbreaks.windows._adaptive import refit_plan, refits

PEERS = {"half-life 90": ExponentialWeights(90), "rolling 180": Rolling(180)}
N_ORIGINS, ROWS_AHEAD, PANEL_REFITS = 12, 14, 10


def origins(n_rows):
    """Evenly spaced origins in the second half, each with the rows that it forecasts."""
    firsts = np.linspace(n_rows // 2, n_rows - ROWS_AHEAD, N_ORIGINS).astype(int)
    return [(np.arange(first), first + np.arange(ROWS_AHEAD)) for first in firsts]


def mse(model, X, y, cv):
    return backtest(model, X, y, cv=cv, in_sample=False).losses.mean()


def ratios(estimator, X, y, cv, peers=PEERS):
    windows = {"full": "full", "adaptive": "adaptive", **peers}
    models = {name: BreakAwareRegressor(estimator, window=w) for name, w in windows.items()}
    errors = pd.Series({name: mse(model, X, y, cv) for name, model in models.items()})
    return errors.drop("full") / errors["full"]


def forest_mse(X, y):
    """river's adaptive random forest, which learns each row up to an origin and none after it."""
    from river.forest import ARFRegressor

    forest, rows, seen, errors = ARFRegressor(seed=0), dummies(X).to_dict("records"), 0, []
    for train, test in origins(len(y)):
        for row in train[seen:]:
            forest.learn_one(rows[row], y.iloc[row])
        seen = len(train)
        errors += [y.iloc[row] - forest.predict_one(rows[row]) for row in test]
    return np.mean(np.square(errors))


def with_trees(X, y):
    cv = origins(len(y))
    found = ratios(boosted_trees(), X, y, cv)
    found["ARFRegressor"] = forest_mse(X, y) / mse(boosted_trees(), X, y, cv)
    return found


def with_least_squares(refit_every, X, y):
    return ratios(None, dummies(X), y, RecursiveSplit(len(y) // 2, test_size=refit_every))


def with_other_estimators(X, y):
    estimators = {
        "random forest": RandomForestRegressor(20, min_samples_leaf=2, random_state=0),
        "scaled ridge": make_pipeline(StandardScaler(), Ridge()),
        "neighbours": make_pipeline(StandardScaler(), KNeighborsRegressor()),
    }
    terms = dummies(X).to_numpy(), y.to_numpy(), origins(len(y)), {}
    return pd.Series({name: ratios(one, *terms).item() for name, one in estimators.items()})


def on_panel(X, y):
    n_periods = X.index.get_level_values("date").nunique()
    cv = RecursiveSplit(n_periods // 2, test_size=-(-n_periods // (2 * PANEL_REFITS)))
    estimators = {"least squares": None, "LightGBM": boosted_trees()}
    return pd.Series({name: ratios(one, X, y, cv, {}).item() for name, one in estimators.items()})


def each_job(function, jobs, parallel):
    """One row a job, then their geometric mean and the worst."""
    table = pd.DataFrame(parallel(delayed(function)(*job) for job in jobs.values()), list(jobs))
    summary = {"geometric mean": np.exp(np.log(table).mean()), "worst": table.max()}
    return pd.concat([table, pd.DataFrame(summary).T])


def with_other_constants(X, y):
    """The default around the trees, with each of its constants halved and doubled."""
    cv, found = origins(len(y)), {}
    full = mse(boosted_trees(), X, y, cv)
    for name, value in asdict(refit_plan.CONSTANTS).items():
        for factor in (0.5, 2):
            changed = replace(refit_plan.CONSTANTS, **{name: factor * value})
            with (
                mock.patch.object(refit_plan, "CONSTANTS", changed),
                mock.patch.object(refits, "CONSTANTS", changed),
            ):
                error = mse(BreakAwareRegressor(boosted_trees()), X, y, cv)
            found[f"{name} = {factor * value:g}"] = error / full
    return pd.Series(found)
