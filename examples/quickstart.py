"""Forecast US inflation under each window strategy, and compare the errors out of sample."""

import pandas as pd

from skbreaks import BaiPerron, BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_us_macro
from skbreaks.metrics import relative_msfe
from skbreaks.model_selection import RecursiveSplit
from skbreaks.preprocessing import next_features
from skbreaks.windows import ExponentialWeights, Rolling

data = load_us_macro()
series, predictors = data["inflation"], data[["unemployment"]]
X, y = make_lagged(series, predictors, lags=1)
X_next = next_features(series, predictors, lags=1)

print("US inflation on last quarter's inflation and unemployment\n")
print(BaiPerron().fit(X, y).summary().to_string(float_format="{:.2f}".format))

names = ["full", "adaptive", "post_break", "tradeoff", "cv", "weighted", "pooled", "pretest"]
names += ["combined", "robust_weights", "optimal_weights", "optimal_rolling"]
windows = {name: name for name in names}
windows |= {"Rolling(40)": Rolling(40), "ExponentialWeights(40)": ExponentialWeights(40)}
cv = RecursiveSplit("1984Q4")
benchmark = backtest(BreakAwareRegressor(window="full"), X, y, cv=cv).predictions

rows = {}
for name, window in windows.items():
    model = BreakAwareRegressor(window=window)
    result = backtest(model, X, y, cv=cv)
    model.fit(X, y)
    rows[name] = {
        "RMSE": result.losses.mean() ** 0.5,
        "relative MSFE": relative_msfe(result.actual, result.predictions, benchmark),
        "effective rows": round(model.explain(X_next)["n_effective"].item()),
        f"forecast for {X_next.index[0]}": model.predict(X_next).item(),
    }

print(
    f"\nOne quarter ahead, {benchmark.index[0]} to {benchmark.index[-1]}, refitted each quarter\n"
)
print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())
