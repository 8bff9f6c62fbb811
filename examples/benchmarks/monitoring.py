"""False alarms and delays of the monitors, beside river's drift detectors.

Each stream has a history of 250 errors, and then 1,000 that are watched; alpha is 5%. river's
detectors run at their defaults on absolute errors over the history's mean. They see the history
too, but only a drift among the watched rows counts. ``speed.py --only monitoring`` times them.
"""

import argparse
import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd
from _timing import Case
from joblib import Parallel, delayed
from river import drift
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression

from skbreaks.exceptions import SkbreaksWarning
from skbreaks.monitoring import ForecastMonitor, RegressionMonitor

WATCHED, CHANGE_AT = 1000, 300


def autoregressive(rng, n, coefficient):
    return lfilter([1], [1, -coefficient], rng.standard_normal(n + 200))[200:]


def overlapping(rng, n, horizon):
    return np.convolve(rng.standard_normal(n + horizon - 1), np.ones(horizon), "valid")


def garch(rng, n, response=0.1, carry=0.8):
    errors, variance = rng.standard_normal(n + 200), 1.0
    for t in range(len(errors)):
        errors[t] *= variance**0.5
        variance = 1 - response - carry + response * errors[t] ** 2 + carry * variance
    return errors[200:]


def weekly_size(rng, n):
    return rng.standard_normal(n) * np.resize([1, 1, 1, 1, 1, 2.5, 2.5], n)


def weekly_correlation(rng, n):
    return lfilter([1], [1, *[0] * 6, -0.4], rng.standard_normal(n + 200))[200:]


def wandering(rng, n):
    return rng.standard_normal(n) + 0.1 * autoregressive(rng, n, 0.95)


def normal(rng, n):
    return rng.standard_normal(n)


# The errors, their horizon, and the length of the history.
DESIGNS = {
    "normal": (normal, 1, 250),
    "Student-t(5)": (lambda rng, n: rng.standard_t(5, n), 1, 250),
    "AR(1), 0.5": (partial(autoregressive, coefficient=0.5), 1, 250),
    "skewed (exponential)": (lambda rng, n: rng.exponential(size=n) - 1, 1, 250),
    "overlapping, 4 steps": (partial(overlapping, horizon=4), 4, 250),
    "2.5 times as large at weekends": (weekly_size, 1, 250),
    "GARCH(0.1, 0.8)": (garch, 1, 250),
    "AR(1), 0.9": (partial(autoregressive, coefficient=0.9), 1, 250),
    "correlation of 0.4 at lag 7": (weekly_correlation, 1, 250),
    "a wandering level": (wandering, 1, 250),
    "counts, 74% zeros": (lambda rng, n: rng.poisson(0.3, n) - 0.3, 1, 250),
    "normal, history of 40": (normal, 1, 40),
    "overlapping, 12 steps, history of 120": (partial(overlapping, horizon=12), 12, 120),
}
CHANGES = {
    "a bias of 3 deviations": lambda errors: errors + 3,
    "a bias of 1 deviation": lambda errors: errors + 1,
    "the noise doubles": lambda errors: 2 * errors,
}
MONITORS = ["ForecastMonitor", "CUSUM", "MOSUM", "river ADWIN", "river Page-Hinkley"]


def river_alarms(detector, history, watched):
    scale, found = np.abs(history).mean(), []
    for row, value in enumerate((np.abs(np.r_[history, watched]) / scale).tolist(), -len(history)):
        detector.update(value)
        if detector.drift_detected and row >= 0:
            found.append(row)
    return found


def first_alarms(monitor, history, watched, start):
    """Each monitor's first alarm from row ``start`` on; NaN if one of ours sounded before it."""
    period = min(1 + WATCHED / len(history), 20)
    ours = [monitor.reset().update(watched, np.zeros(len(watched)))] + [
        RegressionMonitor(method=method, period=period).fit(None, history).update(None, watched)
        for method in ("cusum", "mosum")
    ]
    rows = [each.alarm_index_ if each.alarm_ else np.inf for each in ours]
    rows = [np.nan if row < start else row for row in rows]
    for detector in (drift.ADWIN(), drift.PageHinkley()):  # these restart after each drift
        later = [row for row in river_alarms(detector, history, watched) if row >= start]
        rows.append(min(later, default=np.inf))
    return rows


def one_stream(design, seed):
    """Axes: no change and then, for normal errors, each change; monitor."""
    make, horizon, n_history = DESIGNS[design]
    rng = np.random.default_rng([list(DESIGNS).index(design), seed])
    history, watched = np.split(make(rng, n_history + WATCHED), [n_history])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkbreaksWarning)
        monitor = ForecastMonitor(horizon=horizon).fit(history, np.zeros(n_history))
        is_doubted = "not stable" in monitor.summary()
        rows = [first_alarms(monitor, history, watched, 0)]
        for change in CHANGES.values() if design == "normal" else ():
            changed = np.r_[watched[:CHANGE_AT], change(watched[CHANGE_AT:])]
            rows.append(first_alarms(monitor, history, changed, CHANGE_AT))
    return rows, is_doubted


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", type=int, nargs="+", help="the designs' numbers, from 0")
    args = parser.parse_args()
    print("| Errors | " + " | ".join(MONITORS) + " | History called unstable |")
    for design in [list(DESIGNS)[at] for at in args.only or range(len(DESIGNS))]:
        streams = Parallel(args.jobs)(delayed(one_stream)(design, i) for i in range(args.draws))
        rows, doubted = map(np.array, zip(*streams, strict=True))
        rates = [*np.isfinite(rows[:, 0]).mean(axis=0), doubted.mean()]
        print(f"| {design} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)
        for at, change in enumerate(list(CHANGES)[: rows.shape[1] - 1], 1):
            delays = pd.DataFrame(rows[:, at] - CHANGE_AT + 1).median()
            print(f"| Delay: {change} | " + " | ".join(f"{delay:g}" for delay in delays) + " | |")


def cases(quick: bool) -> Iterable[Case]:
    rng, n_watched = np.random.default_rng(0), 1000 if quick else 100_000
    X, y = rng.normal(size=(250, 1)), rng.normal(size=250)
    plain, monitor = LinearRegression().fit(X, y), ForecastMonitor(max_periods=1000)
    fits = partial(monitor.fit, y, 0 * y), partial(plain.fit, X, y)
    yield Case(
        "`ForecastMonitor.fit`, 250 errors", "one `LinearRegression` fit", *fits, at_most=True
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkbreaksWarning)
        monitor.fit(y, 0 * y).update(rng.normal(size=n_watched), np.zeros(n_watched))
        regression = RegressionMonitor().fit(X, y)
        regression.update(rng.normal(size=(n_watched, 1)), rng.normal(size=n_watched))
        for each, row in ((monitor, (y[:1], y[:1])), (regression, (X[:1], y[:1]))):
            work = f"`{type(each).__name__}.update` of one row, after {n_watched:,}"
            calls = partial(each.update, *row), partial(plain.predict, X[:1])
            yield Case(work, "one `predict` of a row", *calls, at_most=True)


if __name__ == "__main__":
    main()
