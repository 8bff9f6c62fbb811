"""Replay 2020 for a boosted model of Chicago's rail ridership: fit, update, alarm, refit.

Data provided by Chicago Transit Authority.
"""

import pickle

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from skbreaks.datasets import load_chicago_transit
from skbreaks.monitoring import ForecastMonitor, RefitOnAlarm


def ridership():
    """Replace this with your own predictors and target, in time order."""
    data = load_chicago_transit()
    y = data["rail"]
    X = data[["day_type"]].assign(weekday=y.index.day_of_week, lag1=y.shift(1), lag7=y.shift(7))
    return X["2017":"2020"], y["2017":"2020"]


def daily_job(stored, model, X_today, y_today):
    """Load the monitor, show it the day's outcome, and store it again."""
    monitor = pickle.loads(stored).update(y_today, model.predict(X_today))
    return pickle.dumps(monitor), monitor


def main():
    X, y = ridership()
    trees = HistGradientBoostingRegressor(max_iter=30, learning_rate=0.2, min_samples_leaf=5)

    # A model in service: fitted up to 2018, so that its forecasts of 2019 are out of sample.
    model = trees.fit(X[:"2018"], y[:"2018"])
    stored = pickle.dumps(ForecastMonitor().fit(y["2019":"2019"], model.predict(X["2019":"2019"])))
    for day in y["2020":].index:
        stored, monitor = daily_job(stored, model, X[day:day], y[day:day])
        if monitor.alarm_:
            break
    print(monitor.summary())

    # A model that refits itself at each alarm. Each week is forecast before it is shown.
    refitting = RefitOnAlarm(trees).fit(X[:"2019"], y[:"2019"])
    never = refitting.estimator_.predict(X["2020":])
    forecasts = []
    for _, week in y["2020":].resample("W"):
        forecasts.extend(refitting.predict(X.loc[week.index]))
        refitting.partial_fit(X.loc[week.index], week)
    print("Refits:", ", ".join(f"{day:%b %d}" for day in refitting.refits_))
    for name, predicted in {"never refitted": never, "refitted on alarms": forecasts}.items():
        print(f"Mean absolute error in 2020, {name}: {np.abs(y['2020':] - predicted).mean():,.0f}")


if __name__ == "__main__":
    main()
