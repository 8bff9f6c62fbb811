"""Fit a break-aware model of US inflation, forecast with it, and compare it with the plain one."""

from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_us_macro
from skbreaks.evaluation import compare_forecasts
from skbreaks.model_selection import ExpandingSplit
from skbreaks.preprocessing import next_features

data = load_us_macro()
inflation, predictors = data["inflation"], data[["unemployment"]]
X, y = make_lagged(inflation, predictors, lags=1)

# Any scikit-learn regressor can stand in for LinearRegression.
model = BreakAwareRegressor(LinearRegression()).fit(X, y)

X_next = next_features(inflation, predictors, lags=1)
print(f"US inflation forecast for {X_next.index[0]}: {model.predict(X_next).item():.2f}%")

cv = ExpandingSplit("1984Q4")
runs = {
    "plain": backtest(LinearRegression(), X, y, cv=cv),
    "break-aware": backtest(model, X, y, cv=cv),
}
print("\nSquared errors one quarter ahead, from 1985 on, refitted each quarter:\n")
print(
    compare_forecasts(runs)[["mean_loss", "relative_loss", "pvalue"]].round(2).to_string(na_rep="")
)
