"""Whether a history of errors is long, varied and stable enough to compare new errors with."""

import numpy as np

from skbreaks._base.sample import rounding_error
from skbreaks._time.axis import TimeAxis
from skbreaks.exceptions import InsufficientDataError
from skbreaks.monitoring._error_model import normal_scores

# A shift is reported if it is this many standard errors wide, and also large enough to see.
_SIGNIFICANT = 5.0
_VISIBLE_SHIFT = 0.75  # in standard deviations
_VISIBLE_RATIO = 1.75  # of median absolute deviations


def min_history(horizon: int) -> int:
    """The fewest periods from which the errors' dependence can be estimated."""
    return max(30, 6 * horizon)


def check_history(errors: np.ndarray, actual: np.ndarray, horizon: int) -> None:
    """Raise if the errors, one a period, are too few or constant."""
    if len(errors) < min_history(horizon):
        raise InsufficientDataError(
            f"The history has {len(errors)} period(s), but a monitor with horizon={horizon} needs "
            f"at least {min_history(horizon)}. Pass more out-of-sample forecasts, for example "
            "those of a backtest."
        )
    if np.ptp(errors) <= rounding_error(actual):
        raise InsufficientDataError(
            "The history's errors are constant, so they cannot tell what a usual error is. Pass "
            "out-of-sample forecasts, not a model's fit to its own training rows."
        )


def describe_instability(errors: np.ndarray, time: TimeAxis) -> str | None:
    """A sentence on a clear shift in the mean or the size of the errors, if they have one."""
    at, statistic, shift = _largest_shift(normal_scores(errors))
    if statistic > _SIGNIFICANT and shift > _VISIBLE_SHIFT:
        return _sentence("mean", at, time)
    sizes = np.abs(errors - np.median(errors))
    at, statistic, _ = _largest_shift(normal_scores(sizes))
    smaller, larger = sorted([np.median(sizes[:at]), np.median(sizes[at:])])
    if statistic > _SIGNIFICANT and larger > _VISIBLE_RATIO * smaller:
        return _sentence("size", at, time)
    return None


def _largest_shift(values: np.ndarray) -> tuple[int, float, float]:
    """The best split in two means: its position, its t statistic under AR(1) errors, its size."""
    n = len(values)
    edge = max(8, int(0.15 * n))
    splits = np.arange(edge, n - edge + 1)
    sums = np.abs(np.cumsum(values - values.mean())[splits - 1])
    at = int(splits[np.argmax(sums / np.sqrt(splits * (n - splits)))])
    before, after = values[:at].mean(), values[at:].mean()
    rest = values - np.where(np.arange(n) < at, before, after)
    squares = max(rest @ rest, 1e-12)
    rho = rest[1:] @ rest[:-1] / squares
    rho = np.clip(rho + (2 + 6 * rho) / n, 0, 0.99)  # two estimated means bias it downwards
    shift = abs(after - before) / np.sqrt(squares / n)
    return at, shift * np.sqrt(at * (n - at) / n * (1 - rho) / (1 + rho)), shift


def _sentence(what: str, at: int, time: TimeAxis) -> str:
    where = f"row {at}" if time.labels is None else time.describe(at)
    return (
        f"The history is not stable: the {what} of its errors shifts at {where}. The monitor may "
        "be slow, or raise a false alarm. If that is no seasonal pattern, fit it on the periods "
        "of one side only."
    )
