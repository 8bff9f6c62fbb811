"""Default sizes, and what happens when there are too few rows for them."""

from typing import Any

from skbreaks._base.sizes import resolve_size, share_of
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._api.history import History

_MIN_SHARE = 0.10
_VALIDATION_SHARE = 0.25
_ROWS_PER_COEFFICIENT = 3


def minimum_rows(min_size: Any, history: History) -> int:
    """``min_size`` in rows: by default a tenth of them, and at least three for each coefficient."""
    if min_size is not None:
        return resolve_size("min_size", min_size, history.n_rows)
    return max(share_of(_MIN_SHARE, history.n_rows), _ROWS_PER_COEFFICIENT * history.n_identified)


def validation_rows(validation_size: Any, history: History) -> int:
    """``validation_size`` in rows: by default a quarter of them."""
    if validation_size is not None:
        return resolve_size("validation_size", validation_size, history.n_rows)
    return max(share_of(_VALIDATION_SHARE, history.n_rows), 1)


def report_short_sample(strategy: object, needs: str, history: History, *, user_set: bool) -> None:
    """Raise if the user set a size that cannot be met; otherwise warn that all rows are used."""
    message = f"{type(strategy).__name__} needs {needs}, but n_samples={history.n_rows}."
    if user_set:
        raise ValueError(message)
    warn(f"{message} It fits on all the rows.", ShortSampleWarning)
