"""What ``diagnose`` says about everyday forecasting jobs, and its time in plain fits."""

import argparse
import time
from collections.abc import Iterable
from functools import partial

from _race_jobs import boosted_trees, development_jobs, dummies, table
from _timing import Case
from sklearn.linear_model import LinearRegression

from skbreaks.datasets import load_chicago_transit
from skbreaks.evaluation import diagnose


def learners(X):
    return {"least squares": (LinearRegression(), dummies(X)), "LightGBM": (boosted_trees(), X)}


def cpu_seconds(call):
    started = time.process_time()
    result = call()
    return time.process_time() - started, result


def calm_years(first):
    """Chicago's rail boardings before 2020, on calendar columns and lags."""
    data = load_chicago_transit().loc[first:"2019"]
    data = data.assign(rest=data["day_type"] == "sunday_or_holiday")
    return table(data, "rail", ["rest"], (1, 7))


def cases(quick: bool) -> Iterable[Case]:
    X, y = calm_years("2019-09" if quick else "2017")
    tried = {"least squares": (LinearRegression(), X[["lag7"]])} if quick else learners(X)
    for name, (model, columns) in tried.items():
        plain = partial(model.fit, columns, y)
        work = f"`diagnose` of {name}, {len(y):,} days"
        yield Case(work, "one plain fit", partial(diagnose, model, columns, y), plain, at_most=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="the jobs' CSV files")
    parser.add_argument("--only", nargs="+", help="the jobs' names")
    args = parser.parse_args()
    jobs = development_jobs(args.folder)
    X, y = calm_years("2019")
    diagnose(None, dummies(X), y)  # load the compiled code
    print("| Job | Learner | Broke down | Date | Plain fits | Advice |\n" + "|---" * 6 + "|")
    for job in args.only or jobs:
        X, y = jobs[job]
        for name, (model, columns) in learners(X).items():
            seconds, report = cpu_seconds(partial(diagnose, model, columns, y))
            plain = min(cpu_seconds(partial(model.fit, columns, y))[0] for _ in range(10))
            date = f"{report.break_label:%Y-%m-%d}" if report.broke_down else ""
            cells = job, name, report.broke_down, date, f"{seconds / plain:,.0f}", report.advice
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
