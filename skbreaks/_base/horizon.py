"""What ``make_lagged`` records on its outputs, and the warning that guards against a leak."""

from collections.abc import Hashable, Mapping
from typing import Any

from skbreaks.exceptions import HorizonWarning, warn

_KEY = "skbreaks"


def record_lags(data: Any, horizon: int, target_lags: Mapping[Hashable, int]) -> None:
    """Note on a pandas object of our own making how it was lagged.

    ``target_lags`` maps each column that holds the target's own past to how many rows back it
    reads. Record on y as well as on X: a Pipeline's transformers drop the note on X.
    """
    _note(data, horizon=int(horizon), target_lags=dict(target_lags))


def record_time(data: Any, time: Hashable) -> None:
    """Note which level of the index tells the time, since mere numbers do not show it."""
    _note(data, time=time)


def _note(data: Any, **facts: Any) -> None:
    data.attrs = {**data.attrs, _KEY: {**data.attrs.get(_KEY, {}), **facts}}


def _record(*data: Any) -> dict[str, Any]:
    """All that is noted on any of ``data``; the first one has the last word."""
    record: dict[str, Any] = {}
    for item in reversed(data):
        attrs = getattr(item, "attrs", None)
        if isinstance(attrs, dict):
            record |= attrs.get(_KEY, {})
    return record


def recorded_time(*data: Any) -> Hashable:
    """The name of the index level that tells the time, if any of ``data`` says."""
    return _record(*data).get("time")


def recorded_horizon(*data: Any) -> int | None:
    """The horizon that any of ``data`` was lagged for, if one says."""
    return _record(*data).get("horizon")


def recorded_target_lags(*data: Any) -> dict[Hashable, int] | None:
    """Column name to rows back, for the lags of the target, if any of ``data`` says."""
    return _record(*data).get("target_lags")


def warn_if_shorter(horizon: int, who: str, *data: Any) -> None:
    """Warn if ``who`` uses a shorter horizon than ``data`` were lagged for."""
    recorded = recorded_horizon(*data)
    if recorded is not None and horizon < recorded:
        warn(
            f"The data were lagged for horizon={recorded}, but {who} has horizon={horizon}, so it "
            f"uses targets that are not yet known at a forecast's origin. Pass horizon={recorded}.",
            HorizonWarning,
        )
