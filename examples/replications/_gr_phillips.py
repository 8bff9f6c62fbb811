"""The Phillips curve of Giacomini and Rossi's section 9, on revised data."""

import numpy as np
import pandas as pd
from _gr_tables import PHILLIPS_LAGS, TABLE_3, TABLE_4

from skbreaks import backtest
from skbreaks.evaluation import breakdown_regression, breakdown_test
from skbreaks.model_selection import RollingSplit

WINDOW = 241
LAST_MONTH = "2004-06"


def regression(data, horizon, unemployment_lags, inflation_lags):
    """X and y of (22), dated by the target. All lag lengths have the same rows."""
    prices = np.log(data["CPIAUCSL"])
    inflation = 1200 * prices.diff()
    y = 1200 / horizon * prices.diff(horizon) - inflation.shift(horizon)
    columns = {f"u{j}": data["UNRATE"].shift(horizon + j) for j in range(unemployment_lags)}
    columns |= {f"d{j}": inflation.diff().shift(horizon + j) for j in range(inflation_lags)}
    return pd.DataFrame(columns)[horizon + 4 :], y[horizon + 4 :]


def bic(X, y):
    ssr = np.linalg.lstsq(np.column_stack([np.ones(len(y)), X]), y, rcond=None)[1].item()
    return len(y) * np.log(ssr) + X.shape[1] * np.log(len(y))


def run(data, horizon, lags):
    if lags == "BIC":
        lags = min([(q, q) for q in (1, 2, 3)], key=lambda q: bic(*regression(data, horizon, *q)))
    cv = RollingSplit(WINDOW - horizon, horizon=horizon)
    return backtest(None, *regression(data, horizon, *lags), cv=cv)


def paper_options(made):
    return {"overfit_correction": False, "lags": int(len(made.losses) ** (1 / 3))}


def report(data):
    data = data.loc[:LAST_MONTH]
    print("\nTable 3, revised data: p-values. We lack the real-time data of its other column,")
    print("and FRED-MD's series are seasonally adjusted, where the paper's are not.")
    print("horizon    lags   paper    ours  ours with the defaults")
    for horizon, printed in TABLE_3.items():
        for lags, theirs in zip(PHILLIPS_LAGS, printed, strict=True):
            made = run(data, horizon, lags)
            ours = breakdown_test(made, method="asymptotic", **paper_options(made))
            default = breakdown_test(made)
            print(f"{horizon:7} {lags!s:>7} {theirs:7.3f} {ours.pvalue:7.3f} {default.pvalue:7.3f}")
    print("\nTable 4: surprise losses on the past variance of the target; slope (p-value)")
    for horizon, (slope, pvalue) in TABLE_4.items():
        made, target = run(data, horizon, (1, 1)), regression(data, horizon, 1, 1)[1]
        variance = target.rolling(WINDOW, min_periods=2).var().shift(horizon)
        fit = breakdown_regression(made, variance, variance="stationary", **paper_options(made))
        ours = fit.coefficients.iloc[1]
        print(
            f"horizon {horizon:2}: paper {slope:.3f} ({pvalue:.3f}), "
            f"ours {ours['coefficient']:.3f} ({ours['pvalue']:.3f})"
        )
