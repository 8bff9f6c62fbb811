"""The default and its peers on everyday jobs, against the same model on all the rows."""

import numpy as np
import pandas as pd
from _race_jobs import boosted_trees, dummies
from joblib import delayed
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_poisson_deviance
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.metrics import Pinball
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows import ExponentialWeights, Rolling

N_ORIGINS, ROWS_AHEAD, QUANTILE = 12, 14, 0.9


def origins(n_rows):
    """Evenly spaced origins in the second half, each with the rows that it forecasts."""
    ahead = min(ROWS_AHEAD, n_rows // 2 // N_ORIGINS)
    firsts = np.linspace(n_rows // 2, n_rows - ahead, N_ORIGINS).astype(int)
    return [(np.arange(first), first + np.arange(ahead)) for first in firsts]


def mse(model, X, y, cv):
    return backtest(model, X, y, cv=cv, in_sample=False).losses.mean()


def ratios(estimator, X, y, cv, with_peers=True):
    windows = {"full": "full", "adaptive": "adaptive"}
    if with_peers:
        windows["half-life 90"] = ExponentialWeights(90)
        windows["rolling 180"] = Rolling(min(180, len(y) // 2))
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
    return ratios(None, dummies(X), y, ExpandingSplit(len(y) // 2, test_size=refit_every))


def with_other_estimators(X, y):
    estimators = {
        "random forest": RandomForestRegressor(20, min_samples_leaf=2, random_state=0),
        "scaled ridge": make_pipeline(StandardScaler(), Ridge()),
        "neighbours": make_pipeline(StandardScaler(), KNeighborsRegressor()),
    }
    terms = dummies(X).to_numpy(), y.to_numpy(), origins(len(y)), False
    return pd.Series({name: ratios(one, *terms).item() for name, one in estimators.items()})


def with_other_losses(X, y):
    """Each objective's own loss, and how often the outcome lies under the forecast quantile."""

    def both(**objective):
        plain, cv = boosted_trees().set_params(**objective), origins(len(y))
        runs = [
            backtest(m, X, y, cv=cv, in_sample=False) for m in (BreakAwareRegressor(plain), plain)
        ]
        return [(run.actual, run.predictions) for run in runs]

    quantiles, counts = both(objective="quantile", alpha=QUANTILE), both(objective="poisson")
    coverage, plain_coverage = (np.mean(actual <= made) for actual, made in quantiles)
    found = {
        "Poisson deviance": np.divide(*(mean_poisson_deviance(*run) for run in counts)),
        "pinball loss": np.divide(*(Pinball(QUANTILE)(*run).mean() for run in quantiles)),
        "coverage": coverage,
        "plain coverage": plain_coverage,
    }
    return pd.Series(found)


def each_job(function, jobs, parallel):
    """One row a job, then their geometric mean, their median and the highest."""
    table = pd.DataFrame(parallel(delayed(function)(*job) for job in jobs.values()), list(jobs))
    summary = {
        "geometric mean": np.exp(np.log(table).mean()),
        "median": table.median(),
        "highest": table.max(),
    }
    return pd.concat([table, pd.DataFrame(summary).T])
