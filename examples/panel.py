"""One model for Chicago's bus and rail boardings, from a long table, through the pandemic."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_chicago_transit
from skbreaks.evaluation import compare_forecasts
from skbreaks.model_selection import ExpandingSplit
from skbreaks.preprocessing import next_features

wide = load_chicago_transit()["2018":].reset_index()
table = wide.melt(["date", "day_type"], var_name="mode", value_name="boardings")
table = pd.get_dummies(table, columns=["day_type"], prefix="", prefix_sep="", drop_first=True)
logs = np.log(table.pop("boardings"))
calendar = list(table.columns.drop(["date", "mode"]))
options = {"lags": [1, 7], "series": "mode", "time": "date", "known": calendar}
X, y = make_lagged(logs, table, **options)

models = {
    "plain": LinearRegression(),
    "default": BreakAwareRegressor(),
    "without the first lockdown": BreakAwareRegressor(exclude=[("2020-03-12", "2020-05-31")]),
}
cv = ExpandingSplit("2020-06", test_size="1M")
runs = {name: backtest(model, X, y, cv=cv) for name, model in models.items()}
print("One day ahead from July 2020, refitted each month\n")
print(compare_forecasts(runs).round(4).to_string())

# The last day stands for tomorrow: its type is known, and its boardings are not.
rows = next_features(logs.mask(table["date"] == table["date"].max()), table, **options)
forecasts = models["default"].fit(X[: -len(rows)], y[: -len(rows)]).predict(rows)
print("\nForecasts and outcomes\n")
print(np.exp(y[rows.index].to_frame().assign(forecast=forecasts)).round(-3).to_string())
