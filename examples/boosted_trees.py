"""Carry a boosted model of Chicago's rail boardings through 2020, on a table of mixed types.

Data provided by Chicago Transit Authority.
"""

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.datasets import load_chicago_transit
from skbreaks.model_selection import ExpandingSplit

data = load_chicago_transit()["2018":"2020-06"]
y = data["rail"]

# The estimator receives these columns as they are: categories, booleans, and numbers with NaN.
X = data[["day_type"]].assign(
    weekday=pd.Categorical(y.index.day_name()),
    summer=y.index.month.isin([6, 7, 8]),
    yesterday=y.shift(1),
    last_week=y.shift(7),
)

trees = HistGradientBoostingRegressor(max_iter=20, learning_rate=0.25, max_depth=4)
models = {"plain": trees, "break-aware": BreakAwareRegressor(trees)}
cv = ExpandingSplit("2020-01", test_size="1M")
errors = pd.DataFrame(
    {
        name: backtest(model, X, y, cv=cv, loss="absolute_error", in_sample=False).losses
        for name, model in models.items()
    }
)
print("Mean absolute error one day ahead, refitted before each month\n")
print(errors.groupby(errors.index.to_period("M")).mean().to_string(float_format="{:,.0f}".format))

model = models["break-aware"].fit(X[:"2020-03"], y[:"2020-03"])
print("\nWhat the fit at the end of March rests on\n")
print(model.explain(X.loc[["2020-04-01"]]).to_string(float_format="{:.2f}".format))
