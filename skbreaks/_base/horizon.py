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
    data.attrs[_KEY] = {"horizon": int(horizon), "target_lags": dict(target_lags)}


def _record(*data: Any) -> dict[str, Any]:
    for item in data:
        attrs = getattr(item, "attrs", None)
        if isinstance(attrs, dict) and _KEY in attrs:
            return attrs[_KEY]
    return {}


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
