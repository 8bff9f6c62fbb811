"""Search a pipeline's penalty and window together, then check the choice on later years."""

import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.datasets import load_us_macro
from skbreaks.model_selection import ExpandingSplit
from skbreaks.windows import Rolling

HORIZON = 2  # quarters ahead: the lags, the model and the splitters must all know it


def main():
    data = load_us_macro()
    X, y = make_lagged(data["inflation"], data[["unemployment", "tbill"]], lags=4, horizon=HORIZON)

    model = BreakAwareRegressor(Ridge(), horizon=HORIZON)
    pipeline = Pipeline([("scale", StandardScaler()), ("model", model)])
    grid = {
        "model__window": ["full", "adaptive", "pooled", Rolling(60)],
        "model__estimator__alpha": [1.0, 30.0],
    }
    cv = ExpandingSplit("1984Q4", horizon=HORIZON, test_size=6)
    search = GridSearchCV(pipeline, grid, cv=cv, scoring="neg_mean_squared_error")
    search.fit(X[:"1999Q4"], y[:"1999Q4"])

    table = pd.DataFrame(search.cv_results_["params"]).set_axis(["alpha", "window"], axis=1)
    table["mse"] = -search.cv_results_["mean_test_score"]
    print(table.sort_values("mse").round(2).to_string(index=False))

    # The search saw nothing after 1999, so these years judge its choice fairly.
    later = ExpandingSplit("1999Q4", horizon=HORIZON)
    for window in grid["model__window"]:
        candidate = clone(search.best_estimator_).set_params(model__window=window)
        mse = backtest(candidate, X, y, cv=later).losses.mean()
        mark = " (chosen)" if window is search.best_params_["model__window"] else ""
        print(f"MSE after 1999: {mse:.2f}  {window}{mark}")


if __name__ == "__main__":
    main()
