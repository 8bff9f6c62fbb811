"""How often BaiPerron finds a break or warns, and how often diagnose raises an alarm."""

import argparse
import warnings

import numpy as np
import pandas as pd
from _stable_data import LEARNERS, stable_data
from joblib import Parallel, delayed
from scipy.signal import lfilter

from skbreaks import BaiPerron
from skbreaks.evaluation import diagnose


def serial(rng, n_rows, root=0.7):
    return lfilter([1.0], [1.0, -root], rng.standard_normal(n_rows + 50))[50:]


def after(fraction, n_rows):
    return np.arange(n_rows) >= fraction * n_rows


def dynamic(rng, noise):
    """Pesaran and Timmermann's autoregression, with this noise."""
    x = serial(rng, len(noise) + 50, 0.9)
    y = lfilter([1.0], [1.0, -0.9], x + np.r_[rng.standard_normal(50), noise])
    return np.c_[y[49:-1], x[50:]], y[50:]


def panel(rng, n_periods, shift):
    """Twenty series, whose errors are half a common shock."""
    index = pd.MultiIndex.from_product([range(20), pd.date_range("2020", periods=n_periods)])
    common = rng.standard_normal(n_periods) + shift * after(0.5, n_periods)
    X = pd.DataFrame({"x": rng.standard_normal(len(index))}, index)
    return X, X["x"] + np.tile(common, 20) + rng.standard_normal(len(index))


def daily(rng, shift):
    """Two years with a weekday cycle, and a yearly one that acts through the temperature."""
    days = pd.date_range("2021", periods=730)
    heat = np.sin(2 * np.pi * np.arange(730) / 365.25) + 0.3 * serial(rng, 730)
    X = pd.DataFrame({"heat": heat, "weekend": 1.0 * (days.day_of_week > 4)}, days)
    return X, 2 * X["heat"] - 2 * X["weekend"] + rng.standard_normal(730) + shift * after(0.7, 730)


def shifted(data, shift):
    X, y = data
    return X, y + shift * after(0.7, len(y))


def noise(rng, n_rows):
    return rng.standard_normal(n_rows)


DATING = {
    "independent": lambda r, n: (None, noise(r, n)),
    "AR(1), 0.7": lambda r, n: (None, serial(r, n)),
    "AR(1), 0.9": lambda r, n: (None, serial(r, n, 0.9)),
    "noise quadruples": lambda r, n: (None, noise(r, n) * (1 + 3 * after(0.75, n))),
    "the same, with lags": lambda r, n: dynamic(r, noise(r, n) * (1 + 3 * after(0.75, n))),
    "t(3), 3 columns": lambda r, n: (r.standard_normal((n, 3)), r.standard_t(3, n)),
    "panel": lambda r, n: panel(r, n, 0),
    "shift of 1": lambda r, n: (None, noise(r, n) + after(0.5, n)),
    "shift of 2": lambda r, n: (None, noise(r, n) + 2 * after(0.5, n)),
    "shift of 2 in AR(1)": lambda r, n: (None, serial(r, n) + 2 / 0.51**0.5 * after(0.5, n)),
    "panel, shift of 1": lambda r, n: panel(r, n, 1),
}
DIAGNOSED = {
    "normal": lambda r, shift: shifted(stable_data("normal", 150, r), shift),
    "ARCH": lambda r, shift: shifted(stable_data("arch", 150, r), shift),
    "daily": daily,
    "panel": lambda r, shift: panel(r, 60, shift),
    "tree": lambda r, shift: shifted(stable_data("normal", 150, r), shift),
}


def dating_outcomes(name, n_rows, seed):
    X, y = DATING[name](np.random.default_rng([n_rows, seed]), n_rows)
    with warnings.catch_warnings(action="ignore"):
        bic, robust = (BaiPerron(count).fit(X, y) for count in ("bic", "robust"))
    found = {"bic": bic.n_breaks_ > 0, "robust": robust.n_breaks_ > 0}
    return found | {"bic, no warning": found["bic"] and not bic.notes_}


def diagnosis_outcomes(name, shift, windows, seed):
    X, y = DIAGNOSED[name](np.random.default_rng([round(shift), seed]), shift)

    report = diagnose(LEARNERS.get(name), X, y, windows=windows, random_state=seed)
    return {
        "broke down": bool(report.broke_down),
        "any alarm": bool(report.broke_down or report.break_matters or report.code),
        "inconclusive": report.advice.startswith("Inconclusive"),
    }


def percent(parallel, outcomes, draws, *design):
    runs = parallel(delayed(outcomes)(*design, seed) for seed in range(draws))
    return (100 * pd.DataFrame(runs).mean()).round(1).to_dict()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--dating", nargs="*", choices=DATING, default=DATING)
    parser.add_argument("--rows", nargs="+", type=int, default=[100])
    parser.add_argument("--diagnose", nargs="*", choices=DIAGNOSED, default=DIAGNOSED)
    parser.add_argument("--windows", nargs="+", default=["adaptive"], help="or 'default'")
    args = parser.parse_args()
    parallel, windows = Parallel(args.jobs), None if args.windows == ["default"] else args.windows
    print(f"Percent of {args.draws} samples in which BaiPerron finds a break")
    for name in args.dating:
        for n_rows in args.rows:
            rates = percent(parallel, dating_outcomes, args.draws, name, n_rows)
            print(f"  {name}, {n_rows} periods: {rates}", flush=True)
    print("Percent of diagnoses; after a shift of 2, from a fifth of the samples")
    for name in args.diagnose:
        for shift, draws in ((0.0, args.draws), (2.0, -(-args.draws // 5))):
            rates = percent(parallel, diagnosis_outcomes, draws, name, shift, windows)
            print(f"  {name}, shift {shift:g}: {rates}", flush=True)


if __name__ == "__main__":
    main()
