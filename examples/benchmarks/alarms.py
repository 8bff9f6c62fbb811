"""The monitors on real data: each year's alarms, and refits on alarms beside a schedule."""

import argparse
import warnings

import numpy as np
from _race_jobs import DAY_TYPES, HEAT, boosted_trees, development_jobs, dummies, read, table

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.exceptions import SkbreaksWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit
from skbreaks.monitoring import ForecastMonitor, RefitOnAlarm

SCHEDULE = 30  # rows between refits


def yearly_alarms(name, X, y, training_years):
    """Watch each year, against the year before, with a model of the years before that."""
    years = y.index.year
    for year in range(years[0] + training_years + 1, years[-1] + 1):
        train = (years < year - 1) & (years >= year - 1 - training_years)
        model = boosted_trees().fit(X[train], y[train])
        history, watched = (
            (y[at], model.predict(X[at])) for at in (years == year - 1, years == year)
        )
        monitor = ForecastMonitor().fit(*history).update(*watched)
        doubted = " The history was called unstable." * ("not stable" in monitor.summary())
        print(f"| {name} | {year} | {monitor.reason_ or 'No alarm.'}{doubted} |", flush=True)


def refits(job, name, model, X, y):
    """Root mean squared errors on the second half, over that of the schedule."""
    half = len(y) // 2

    def on_alarms(estimator):
        run = backtest(RefitOnAlarm(estimator), X, y, cv=FixedSplit(half), update=True)
        fitted = RefitOnAlarm(estimator).fit(X[:half], y[:half]).partial_fit(X[half:], y[half:])
        return run.losses.mean(), len(fitted.refits_)

    schedule = RecursiveSplit(half, test_size=SCHEDULE)
    scheduled = backtest(model, X, y, cv=schedule, in_sample=False).losses.mean()
    results = [
        (backtest(model, X, y, cv=FixedSplit(half)).losses.mean(), 0),
        (scheduled, schedule.get_n_splits(X) - 1),
        on_alarms(model),
        on_alarms(BreakAwareRegressor(model)),
    ]
    cells = [f"{np.sqrt(loss / scheduled):.2f} ({count})" for loss, count in results]
    print("| " + " | ".join([job, name, *cells]) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="the jobs' CSV files")
    parser.add_argument(
        "--parts", nargs="+", choices=["years", "refits"], default=["years", "refits"]
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", SkbreaksWarning)
    if "years" in args.parts:
        chicago, victoria = (
            read(args.folder, n) for n in ("chicago_transit", "vic_electricity_daily")
        )
        print("| Data | Year | First alarm |\n|---|---|---|")
        yearly_alarms("Chicago rail", *table(chicago[:"2020"], "rail", DAY_TYPES, (1, 2, 7, 14)), 2)
        yearly_alarms("Victoria", *table(victoria["2012":], "demand", HEAT, (1, 7)), 1)
    if "refits" in args.parts:
        print(
            "\n| Job | Learner | Never | Schedule | Alarms | Alarms, break-aware |\n"
            + "|---" * 6
            + "|"
        )
        for job, (X, y) in development_jobs(args.folder).items():
            refits(job, "least squares", None, dummies(X), y)
            refits(job, "LightGBM", boosted_trees(), X, y)


if __name__ == "__main__":
    main()
