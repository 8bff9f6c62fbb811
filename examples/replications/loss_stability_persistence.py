"""Size and power of ``loss_stability_test`` at 5% where a predictor trends or is persistent.

Each test has 200 rows and 19 resamples, which stop once the verdict is certain. Least squares
tries 10 splits, to save time. Each design is run with shuffled rows, with the defaults, and with a
later first split.
"""

import argparse
from functools import partial

import numpy as np
from _loss_scans import fitter_of, rejects_at_five_percent
from _stable_data import LEARNERS, draw_errors
from scipy.signal import lfilter

from skbreaks._base.parallel import parallel_map

ROWS, BURN_IN = 200, 200
SETTINGS = {
    "rows": {"bootstrap": "rows"},
    "default": {},
    "later": {"train_sizes": (0.3, 0.85)},
}


def autoregression(rng, root, errors="normal", lags=1, horizon=1, scale=1.0, trend=False):
    shocks = draw_errors(errors, BURN_IN + ROWS, rng)
    shocks[-ROWS // 2 :] *= scale
    y = lfilter([1], [1, -root], shocks)
    columns = [y[-ROWS - back : -back] for back in range(horizon, horizon + lags)]
    return np.column_stack(columns + [np.arange(ROWS)] * trend), y[-ROWS:]


def outside_predictor(rng, curve=0.0):
    x = lfilter([1], [1, -0.98], rng.normal(size=BURN_IN + ROWS))[-ROWS:]
    return x[:, None], 0.5 * x + curve * x**2 + rng.normal(size=ROWS)


def time_trend(rng, errors="normal", shift=0.0):
    time = np.arange(float(ROWS))
    return time[:, None], 0.02 * time + shift * (time >= ROWS / 2) + draw_errors(errors, ROWS, rng)


def change_on_level(rng):
    X, y = autoregression(rng, 0.98)
    return X, y - X[:, 0]


def temporary_shift(rng, shift):
    y = rng.normal(size=ROWS + 1) + shift * np.repeat([-1, 1, -1], (ROWS + 1) // 3)
    return y[:-1, None], y[1:]


DESIGNS = {
    "AR(1), 0.8": partial(autoregression, root=0.8),
    "AR(1), 0.9": partial(autoregression, root=0.9),
    "AR(1), 0.98": partial(autoregression, root=0.98),
    "random walk": partial(autoregression, root=1),
    "AR(1), 0.95, Student-t": partial(autoregression, root=0.95, errors="t"),
    "AR(1), 0.95, ARCH": partial(autoregression, root=0.95, errors="arch"),
    "AR(1), 0.95, four lags": partial(autoregression, root=0.95, lags=4),
    "AR(1), 0.95, horizon 4": partial(autoregression, root=0.95, horizon=4),
    "AR(1), 0.95, and a trend": partial(autoregression, root=0.95, trend=True),
    "time trend": time_trend,
    "time trend, ARCH": partial(time_trend, errors="arch"),
    "outside predictor, 0.98": outside_predictor,
    "curved in that predictor": partial(outside_predictor, curve=0.1),
    "change of y on its level, 0.98": change_on_level,
    "power: temporary shift of 1": partial(temporary_shift, shift=1),
    "power: temporary shift of 10": partial(temporary_shift, shift=10),
    "power: AR(1), 0.95, noise doubles": partial(autoregression, root=0.95, scale=2),
    "power: time trend, shift of 3": partial(time_trend, shift=3),
}


def rejects(learner, design, setting, draw):
    rng = np.random.default_rng([list(DESIGNS).index(design), draw])
    fitter = fitter_of(LEARNERS[learner], *DESIGNS[design](rng))
    horizon = getattr(DESIGNS[design], "keywords", {}).get("horizon", 1)
    options = {"horizon": horizon, "max_splits": 10 if fitter.is_cheap else "auto"}
    return rejects_at_five_percent(fitter, rng, **options, **SETTINGS[setting])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--learner", choices=LEARNERS, default="least squares")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    arguments = parser.parse_args()
    print("| " + " | ".join(["design", *arguments.settings]) + " |")
    print("|---" * (1 + len(arguments.settings)) + "|")
    for design in arguments.designs:
        tests = (partial(rejects, arguments.learner, design, one) for one in arguments.settings)
        rates = (parallel_map(t, range(arguments.draws), n_jobs=arguments.jobs) for t in tests)
        print(f"| {design} | " + " | ".join(f"{np.mean(r):.1%}" for r in rates) + " |", flush=True)


if __name__ == "__main__":
    main()
