"""What both monitors share: the alarm's attributes, and the warning when a watch has run out."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from skbreaks._base.state import Versioned
from skbreaks._time.dates import format_label
from skbreaks.exceptions import MonitorExpiredWarning, warn


class Row(NamedTuple):
    """A row's position among the updated rows, and its label if it has one."""

    position: int
    label: Any

    def __str__(self) -> str:
        if self.label is None:
            return f"updated row {self.position}"
        text = format_label(self.label)
        return f"row {text}" if text.isdigit() and len(text) < 4 else text


class Monitor(Versioned, BaseEstimator):
    """A subclass calls ``_start`` in ``fit``, and ``_count`` once it accepts new periods."""

    alarm_index_: int | None
    alarm_label_: Hashable
    change_index_: int | None
    change_label_: Hashable
    reason_: str | None

    def summary(self) -> str:
        """Say in a sentence or two whether there is an alarm, what changed, and since when."""
        self._require_fitted()
        status = self.reason_ or f"No alarm in {self.n_periods_:,} periods."
        expiry = [self._expiry()] if self.expired_ and not self.alarm_ else []
        return " ".join([status, *expiry, *self._notes])

    @property
    def expired_(self) -> bool:
        return self._limit is not None and self.n_periods_ > self._limit

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "alarm_")

    def _require_fitted(self) -> None:
        """``check_is_fitted`` would take a good part of a one-row update's time."""
        if not hasattr(self, "alarm_"):
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit on a stable history first."
            )

    def _start(self, limit: int | None, notes: tuple[str, ...]) -> None:
        self._limit, self._notes = limit, notes
        self.alarm_, self.reason_, self.n_periods_ = False, None, 0
        self.alarm_index_ = self.alarm_label_ = self.change_index_ = self.change_label_ = None

    def _count(self, n_new: int, alarm_at: int | None) -> None:
        """Warn before any change of state, since the user may have made warnings errors."""
        n_quiet = self.n_periods_ + (n_new if alarm_at is None else alarm_at + 1)
        if not self.alarm_ and self._limit is not None and n_quiet > self._limit:
            warn(self._expiry(), MonitorExpiredWarning)
        self.n_periods_ += n_new

    def _sound(self, alarm: Row, change: Row, what: str, details: str) -> None:
        self.alarm_ = True
        self.alarm_index_, self.change_index_ = alarm.position, change.position
        self.alarm_label_, self.change_label_ = (
            row.position if row.label is None else row.label for row in (alarm, change)
        )
        self.reason_ = f"Alarm at {alarm}: {what} since {change}. {details}"

    def _expiry(self) -> str:
        raise NotImplementedError
