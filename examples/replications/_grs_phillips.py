"""Section 4 of González-Rivera and Sun: linear and Markov-switching Phillips curves."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from _grs_tables import PHILLIPS, print_header, print_row, selected_pvalues
from scipy.stats import norm

from skbreaks import DensityRegressor, backtest, make_lagged
from skbreaks.datasets import read_fred_md
from skbreaks.evaluation import autocontour_table
from skbreaks.model_selection import FixedSplit, RollingSplit

LAGS = [1, 2, 12]
LAST_TRAINED, LAST_TESTED, WINDOW = "1987-12", "2012-01", 200
# Whether unemployment's coefficient switches. The intercept and the variance always do.
MARKOV_MODELS = {"Markov model 3": True, "Markov model 6": False}
MOST_MARKOV_RESAMPLES = 99
STARTS = 10


def markov_model(X, y, switches):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    switching = [False] * len(LAGS) + [switches]
    return MarkovRegression(y, 2, exog=X, switching_exog=switching, switching_variance=True)


def maximise(model, start, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the optimiser tries points where a state is empty
        return model.fit(start, cov_type="none", return_params=True, **options)


def best_fit(model):
    """The best of several local maxima of the likelihood."""
    rng, fits = np.random.default_rng(0), []
    for _ in range(STARTS):
        start = model.start_params * rng.lognormal(0, 0.5, model.k_params)
        start[:2] = rng.uniform(0.9, 0.999), rng.uniform(0.001, 0.1)
        fits.append(maximise(model, start))
    return fits[np.nanargmax([model.loglike(params) for params in fits])]


def by_state(model, params):
    """Each state's intercept and slopes, and the states' standard deviations."""
    coefficients = np.array([params[model.parameters[state, "exog"]] for state in (0, 1)])
    return coefficients, np.sqrt(params[model.parameters["variance"]])


def markov_pits(X, y, switches, params):
    """PITs of the mixture whose weights are the states' chances given the rows before."""
    model = markov_model(X, y, switches)
    chances = model.filter(params, cov_type="none").predicted_marginal_probabilities
    coefficients, deviations = by_state(model, params)
    pits = (chances * norm.cdf(y[:, None], model.exog @ coefficients.T, deviations)).sum(axis=1)
    return pits.clip(0, 1)


def simulate(X, y, switches, params, rng):
    """Draw states and outcomes, and rebuild the lags of y. Unemployment is held fixed."""
    model = markov_model(X, y, switches)
    coefficients, deviations = by_state(model, params)
    to_first = params[model.parameters["regime_transition"]]
    X, y, chance = X.copy(), y.copy(), model.initial_probabilities(params)[0]
    for t in range(len(y)):
        state = int(rng.random() >= chance)
        for column, lag in enumerate(LAGS):
            if t >= lag:
                X[t, column] = y[t - lag]
        y[t] = coefficients[state] @ [1, *X[t]] + deviations[state] * rng.standard_normal()
        chance = to_first[state]
    return X, y


def resampled_pits(X, y, switches, params, n_train, rng):
    """Simulate, refit on the training rows, and forecast the rest.

    Where a state is almost never visited the refit can collapse; such a sample is drawn again.
    """
    for _ in range(STARTS):
        X_new, y_new = simulate(X, y, switches, params, rng)
        model = markov_model(X_new[:n_train], y_new[:n_train], switches)
        with np.errstate(all="ignore"):
            pits = markov_pits(X_new, y_new, switches, maximise(model, params, em_iter=0))
        if np.isfinite(pits).all():
            return pits[n_train:]
    raise RuntimeError("The Markov-switching model could not be refitted on simulated data.")


def report(name, pit, **options):
    table = autocontour_table(pit, window=WINDOW, method="bootstrap", random_state=0, **options)
    print_row(name, selected_pvalues(table), PHILLIPS[name])
    first = table.iloc[0]
    peak = f"{first.peak_start} to {first.peak_end}"
    print(f"{'':4}{options['n_resamples']} resamples; C peaks in {peak}")


def phillips_curve(path, draws, jobs):
    data = read_fred_md(path, transform=False)[:LAST_TESTED]
    change = (100 * np.log(data["CPIAUCSL"]).diff(12)).diff()
    X, y = make_lagged(change, data[["UNRATE"]], lags=LAGS)
    n_train = len(y[:LAST_TRAINED])
    print_header(f"Tables 10 and 11: bootstrap p-values, R={n_train}, P={len(y) - n_train}")
    for name, scheme in (("linear, fixed", FixedSplit), ("linear, rolling", RollingSplit)):
        result = backtest(DensityRegressor(), X, y, cv=scheme(LAST_TRAINED))
        report(name, result, n_resamples=5 * draws - 1, n_jobs=jobs)

    index, X, y = y.index, X.to_numpy(), y.to_numpy()
    for name, switches in MARKOV_MODELS.items():
        model = markov_model(X[:n_train], y[:n_train], switches)
        params = best_fit(model)
        pit = pd.Series(markov_pits(X, y, switches, params), index).iloc[n_train:]
        simulator = partial(resampled_pits, X, y, switches, params, n_train)
        count = min(draws, MOST_MARKOV_RESAMPLES)
        report(name, pit, simulator=simulator, n_resamples=count, n_jobs=jobs)
        stay = np.diag(model.regime_transition_matrix(params)[..., 0])
        variances = by_state(model, params)[1] ** 2
        print(f"{'':4}the states' persistence {stay.round(3)} and variance {variances.round(3)}")
