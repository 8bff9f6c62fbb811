"""Default sizes, and what happens when there are too few rows for them."""

from typing import Any

from skbreaks._base.sizes import fraction_of, resolve_size
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._api.history import History

_MIN_FRACTION = 0.10
_VALIDATION_FRACTION = 0.25
_ROWS_PER_COEFFICIENT = 3


def minimum_size(min_size: Any, history: History) -> int:
    """``min_size`` in periods: by default a tenth, and at least three rows for each coefficient."""
    if min_size is not None:
        return resolve_size("min_size", min_size, history.time)
    least = periods_holding(_ROWS_PER_COEFFICIENT * history.n_identified, history)
    return max(fraction_of(_MIN_FRACTION, history.n_periods), least)


def validation_length(validation_size: Any, history: History) -> int:
    """``validation_size`` in periods: by default a quarter of them."""
    if validation_size is not None:
        return resolve_size("validation_size", validation_size, history.time)
    return max(fraction_of(_VALIDATION_FRACTION, history.n_periods), 1)


def periods_holding(n_rows: int, history: History) -> int:
    """How many periods of average size hold so many rows."""
    return -(-n_rows * history.n_periods // history.n_rows)


def report_short_sample(strategy: object, needs: str, history: History, *, user_set: bool) -> None:
    """Raise if the user set a size that cannot be met; otherwise warn that all rows are used."""
    has = f"n_samples={history.n_rows}"
    if history.time.is_panel:
        needs, has = needs.replace(" rows", " periods"), f"there are {history.n_periods}"
    message = f"{type(strategy).__name__} needs {needs}, but {has}."
    if user_set:
        raise ValueError(message)
    warn(f"{message} It fits on all the rows.", ShortSampleWarning)
