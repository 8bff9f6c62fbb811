"""Everyday forecasting jobs: daily rows with calendar columns, weather and lags, and two panels.

The folder holds one CSV file a source, each with a ``date`` column. docs/validation/accuracy.md
names the sources.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from skbreaks import make_lagged

WEATHER = ["holiday", "weathersit", "temp", "hum", "windspeed"]
HEAT = ["temp_max", "temp_mean", "holiday"]
DAY_TYPES = ["work", "rest"]
SENSORS = ["AT", "AP", "AH", "AFDP", "GTEP", "TIT", "TAT", "TEY", "CDP"]


def read(folder, name):
    frame = pd.read_csv(Path(folder) / f"{name}.csv", parse_dates=["date"], index_col="date")
    if "day_type" in frame:
        frame = frame.assign(work=frame["day_type"] == "W", rest=frame["day_type"] == "U")
    return frame


def table(frame, target, columns=(), lags=(), calendar=True):
    """X and y. The weekday and the month are columns of dtype category."""
    y, X = frame[target].astype(float), frame[list(columns)].astype(float)
    for name in ("day_of_week", "month") * calendar:
        X[name] = pd.Categorical(getattr(frame.index, name))
    X = X.assign(**{f"lag{lag}": y.shift(lag) for lag in lags}).dropna()
    return X, y[X.index]


def development_jobs(folder):
    """The eight jobs on which the default was developed."""
    bikes, victoria = read(folder, "bike_daily"), read(folder, "vic_electricity_daily")
    chicago = read(folder, "chicago_transit").loc["2016":]
    return {
        "bikes": table(bikes, "cnt", WEATHER),
        "bikes, lags": table(bikes, "cnt", WEATHER, (1, 7)),
        "Chicago bus": table(chicago, "bus", DAY_TYPES),
        "Chicago rail, lags": table(chicago, "rail", DAY_TYPES, (1, 2, 7, 14)),
        "Victoria": table(victoria, "demand", HEAT),
        "Victoria, lags": table(victoria, "demand", HEAT, (1, 7)),
        "Madrid metro, lags": table(read(folder, "madrid_transport"), "metro", (), (1, 2, 7, 14)),
        "turbine": table(read(folder, "turbine_nox")[::2], "NOX", SENSORS, calendar=False),
    }


def held_out_jobs(folder):
    """Other targets, years and columns of the same files."""
    chicago, madrid = read(folder, "chicago_transit"), read(folder, "madrid_transport")
    turbine = read(folder, "turbine_nox")[1::4]
    return {
        "bus 2011-14": table(chicago.loc["2011":"2014"], "bus", DAY_TYPES),
        "rail 2003-06, lags": table(chicago.loc["2003":"2006"], "rail", DAY_TYPES, (1, 7)),
        "rail 2018-21": table(chicago.loc["2018":], "rail", DAY_TYPES),
        "bus 2018-21, lags": table(chicago.loc["2018":], "bus", DAY_TYPES, (1, 7)),
        "Madrid road, lags": table(madrid, "road", (), (1, 7)),
        "Madrid train": table(madrid, "train"),
        "turbine yield": table(turbine, "TEY", SENSORS[:7], calendar=False),
    }


def further_jobs(folder):
    """More of them, and two coarser frequencies. None was run before the default was fixed."""
    bikes, victoria = read(folder, "bike_daily"), read(folder, "vic_electricity_daily")
    chicago, madrid = read(folder, "chicago_transit"), read(folder, "madrid_transport")
    turbine = read(folder, "turbine_nox")

    def totals(frequency, rows, target, lags):
        frame = chicago[[target, "work"]].resample(frequency).sum().loc[rows]
        X, y = table(frame, target, ["work"], lags)
        return X.drop(columns="day_of_week"), y

    return {
        "humidity, lags": table(bikes, "hum", ["temp", "windspeed", "weathersit"], (1,)),
        "temperature, lags": table(bikes, "temp", (), (1, 2)),
        "log bikes, lags": table(bikes.assign(cnt=np.log(bikes["cnt"])), "cnt", WEATHER, (1,)),
        "bikes, 18 months, lags": table(bikes[:550], "cnt", WEATHER, (7, 14)),
        "bus 2001-04": table(chicago.loc["2001":"2004"], "bus", DAY_TYPES),
        "bus 2006-10, lags": table(chicago.loc["2006":"2010"], "bus", DAY_TYPES, (1, 7)),
        "rail 2008-11": table(chicago.loc["2008":"2011"], "rail", DAY_TYPES),
        "rail 2013-15, lags": table(chicago.loc["2013":"2015"], "rail", (), (1, 7, 14)),
        "rail 2017-19": table(chicago.loc["2017":"2019"], "rail", DAY_TYPES),
        "bus 2019-20, lags": table(chicago.loc["2019":"2020"], "bus", DAY_TYPES, (1, 2, 7)),
        "rail 2019-21, lags": table(chicago.loc["2019":], "rail", DAY_TYPES, (7, 14)),
        "Madrid bus": table(madrid, "bus"),
        "Madrid bus, lags": table(madrid, "bus", (), (1, 7)),
        "Madrid metro": table(madrid, "metro"),
        "Madrid road": table(madrid, "road"),
        "Madrid train, lags": table(madrid, "train", (), (1, 2, 7, 14)),
        "Victoria heat, lags": table(victoria, "temp_max", (), (1, 2)),
        "Victoria, no weather, lags": table(victoria, "demand", ["holiday"], (1, 7)),
        "Victoria 2012-13": table(victoria[:730], "demand", HEAT),
        "Victoria 2013-14, lags": table(victoria.loc["2013":], "demand", HEAT, (1,)),
        "turbine CO": table(turbine[::4], "CO", SENSORS, calendar=False),
        "turbine, lags": table(turbine[3::4], "NOX", SENSORS, (1,), calendar=False),
        "weekly rail, lags": totals("W", slice("2001-01-08", "2019"), "rail", (1, 2, 52)),
        "monthly bus, lags": totals("MS", slice("2021-10"), "bus", (1, 12)),
    }


def panels(folder):
    """Logs of the series that have no holes, on their last two values and that of a year ago."""
    houses = read(folder, "panel_txhousing").set_index("city", append=True)["sales"]
    trips = read(folder, "panel_tourism").set_index(["State", "Purpose"], append=True)["Trips"]
    houses = houses.unstack().dropna(axis=1).stack()
    return {
        "Texas housing": make_lagged(np.log1p(houses), lags=[1, 2, 12]),
        "tourism": make_lagged(np.log1p(trips), lags=[1, 2, 4]),
    }


def dummies(X):
    """The same table for a linear model."""
    return pd.get_dummies(X, drop_first=True, dtype=float)


def boosted_trees():
    from lightgbm import LGBMRegressor

    return LGBMRegressor(
        n_estimators=60,
        learning_rate=0.12,
        num_leaves=15,
        min_child_samples=10,
        n_jobs=1,
        verbose=-1,
    )
