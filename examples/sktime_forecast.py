"""Compare windows with sktime's evaluate, then forecast inflation with intervals."""

from sktime.forecasting.model_evaluation import evaluate
from sktime.performance_metrics.forecasting import MeanSquaredError

from skbreaks.datasets import load_us_macro
from skbreaks.model_selection import RecursiveSplit
from skbreaks.sktime import BreakAwareForecaster, as_sktime_splitter


def main():
    data = load_us_macro()
    y, X = data["inflation"], data[["unemployment"]]

    # exog_lags uses past unemployment only; without it, X counts as known in advance.
    forecaster = BreakAwareForecaster(lags=4, exog_lags=1)
    cv = as_sktime_splitter(RecursiveSplit("1989Q4", horizon=4, step=4))
    for name, each in [
        ("default", forecaster),
        ("full", forecaster.clone().set_params(window="full")),
    ]:
        scores = evaluate(each, cv, y, X, scoring=MeanSquaredError(), error_score="raise")
        print(f"MSE a year ahead, {name} window: {scores['test_MeanSquaredError'].mean():.2f}")

    forecaster.fit(y, X, fh=[1, 2, 3, 4])
    table = forecaster.predict_interval(coverage=0.9)["inflation"][0.9]
    print(table.assign(forecast=forecaster.predict()).round(1))


if __name__ == "__main__":
    main()
