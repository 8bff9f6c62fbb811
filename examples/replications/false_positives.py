"""How often the forecast tests reject stable data at 5%, and how often they find a change.

To save time, a bootstrap has 19 resamples, the fewest that can reject at 5%, and stops once its
decision is settled. ``--resamples 199`` gives the default tests. Nothing else differs from the
defaults, unless a row says so.
"""

import argparse
import warnings
import zlib
from functools import partial
from typing import NamedTuple

import numpy as np
from _designs import DESIGNS, autoregressive, horizon_of
from _stable_data import LEARNERS
from joblib import Parallel, delayed

from skbreaks import BreakAwareRegressor, DensityRegressor, backtest, evaluation
from skbreaks.exceptions import SkbreaksWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit

LEAST_SQUARES = "least squares"
# Each scheme's splitter, and the fraction of the rows in its first training window.
SCHEMES = {
    "fixed": (FixedSplit, 0.5),
    "fixed, short": (FixedSplit, 0.25),
    "rolling": (RollingSplit, 0.5),
    "rolling, short": (RollingSplit, 0.25),
    "recursive": (RecursiveSplit, 0.5),
}


class Case(NamedTuple):
    test: str
    design: str
    scheme: str = "fixed"
    learner: str = LEAST_SQUARES


def estimator_of(case):
    if case.learner == LEAST_SQUARES:
        return None
    if case.learner in LEARNERS:
        return LEARNERS[case.learner]
    return BreakAwareRegressor(window=case.learner, horizon=horizon_of(case.design))


def run(case, estimator, X, y):
    """Least squares is refitted at every row, and other learners three times."""
    splitter, fraction = SCHEMES[case.scheme]
    block = 1 if case.learner == LEAST_SQUARES else 1 / 6
    cv = splitter(fraction, horizon=horizon_of(case.design), test_size=block)
    return backtest(estimator, X, y, cv=cv)


def breakdown(case, X, y, **resampling):
    made = run(case, estimator_of(case), X, y)
    return evaluation.breakdown_test(made, stop_above=0.05, **resampling)


def loss_stability(case, X, y, statistic="tlud", **resampling):
    """Least squares tries ten splits."""
    options = {"statistic": statistic, "horizon": horizon_of(case.design), "stop_above": 0.05}
    options["max_splits"] = 10 if case.learner == LEAST_SQUARES else "auto"
    return evaluation.loss_stability_test(estimator_of(case), X, y, **options, **resampling)


def density(name, case, X, y, **resampling):
    made = run(case, DensityRegressor(estimator_of(case)), X, y)
    return getattr(evaluation, name)(made, **resampling)


def rationality(case, X, y, **_):
    """The Mincer-Zarnowitz test."""
    made = run(case, estimator_of(case), X, y)
    return evaluation.rationality_test(made, made.predictions)


def regression(case, X, y, random_state, **_):
    """The indicator is persistent, and has nothing to do with the losses."""
    made = run(case, estimator_of(case), X, y)
    indicator = autoregressive(0.5, random_state.normal(size=len(made.losses)))
    return evaluation.breakdown_regression(made, indicator)


def comparison(name, case, X, y, random_state, **_):
    """Against the errors of the same model on another, stable sample, which are as large."""
    pair = []
    for data in (X, y), DESIGNS[case.design](random_state, None):
        errors = run(case, estimator_of(case), *data).errors.to_numpy()
        made = evaluation.Backtest.from_forecasts(
            0 * errors, -errors, horizon=horizon_of(case.design)
        )
        pair.append(made)
    if name == "fluctuation":
        return evaluation.fluctuation_test(*pair)
    options = {"lags": "auto", "kernel": "bartlett"} if name == "auto lags" else {}
    return evaluation.compare_forecasts(pair, **options).iloc[1]


TESTS = {
    "breakdown": breakdown,
    "loss_stability": loss_stability,
    "sgr": partial(loss_stability, statistic="sgr"),
    "autocontour": partial(density, "autocontour_test"),
    "calibration": partial(density, "calibration_test"),
    "rationality": rationality,
    "regression": regression,
    "compare": partial(comparison, "compare"),
    "compare, auto lags": partial(comparison, "auto lags"),
    "fluctuation": partial(comparison, "fluctuation"),
}
ONE_SERIES = [design for design in DESIGNS if design not in ("panel", "horizon 12")]
CASES = [
    *(Case("breakdown", design) for design in [*ONE_SERIES, "panel"]),
    *(Case("breakdown", d, s) for d in ("normal", "20 columns") for s in ("rolling", "recursive")),
    Case("breakdown", "panel", "rolling"),
    *(Case("breakdown", "persistent predictor", s) for s in ("fixed, short", "rolling, short")),
    *(Case("breakdown", "normal", "fixed", name) for name in ("tree", "boosting", "neighbours")),
    *(Case("breakdown", d, "fixed", "tree") for d in ("ARCH", "AR(1), 0.98", "daily", "panel")),
    Case("breakdown", "normal", "rolling", "tree"),
    *(Case("breakdown", "normal", "fixed", name) for name in ("adaptive", "post_break", "cv")),
    Case("breakdown", "ARCH", "fixed", "cv"),
    *(Case("loss_stability", design) for design in ONE_SERIES),
    *(Case("loss_stability", design, "fixed", "tree") for design in ("normal", "AR(1), 0.98")),
    Case("sgr", "normal"),
    *(
        Case(test, *rest)
        for test in ("autocontour", "calibration")
        for rest in [
            *(("normal", scheme) for scheme in ("fixed", "fixed, short", "rolling", "recursive")),
            ("AR(1), 0.98",),
            ("daily",),
            ("normal", "fixed", "boosting"),
        ]
    ),
    *(
        Case("calibration", d, s)
        for d in ("horizon 4", "horizon 12")
        for s in ("fixed", "recursive")
    ),
    *(
        Case(test, design, "recursive")
        for test in ("rationality", "regression", "compare", "fluctuation")
        for design in ("normal", "ARCH", "horizon 4")
    ),
    Case("compare, auto lags", "ARCH", "recursive"),
]


def rejects(case, change, n_resamples, draw):
    rng = np.random.default_rng([zlib.crc32(repr((*case, change)).encode()), draw])
    X, y = DESIGNS[case.design](rng, change)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkbreaksWarning)
        return (
            TESTS[case.test](case, X, y, n_resamples=n_resamples, random_state=rng).pvalue <= 0.05
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="other learners get 30%% of them")
    parser.add_argument("--power-draws", type=int, help="by default a tenth of a row's draws")
    parser.add_argument("--resamples", type=int, default=19)
    parser.add_argument("--jobs", type=int, default=2)
    for field in Case._fields:
        parser.add_argument(f"--{field}s", nargs="+", help=f"only the rows with these {field}s")
    args = parser.parse_args()
    wanted = [getattr(args, f"{field}s") for field in Case._fields]
    print("| Test | Data | Scheme | Learner | Stable | Noise doubles | Level shifts | Draws |")
    print("|---" * 8 + "|")
    with Parallel(args.jobs) as parallel:
        for case in CASES:
            if any(names and name not in names for name, names in zip(case, wanted, strict=True)):
                continue
            draws = args.draws if case.learner == LEAST_SQUARES else round(0.3 * args.draws)
            fewer = draws // 10 if args.power_draws is None else args.power_draws
            cells = []
            for change, count in (None, max(draws, 1)), ("noise", fewer), ("level", fewer):
                one = delayed(partial(rejects, case, change, args.resamples))
                rate = np.mean(parallel(map(one, range(count)))) if count else np.nan
                cells.append(f"{rate:.0%}" if change else f"{rate:.1%}")
            print("| " + " | ".join([*case, *cells, f"{draws:,}"]) + " |", flush=True)


if __name__ == "__main__":
    main()
