"""The monitor of any model's forecast errors."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_int, check_number
from skbreaks._base.horizon import recorded_horizon
from skbreaks._base.sample import rounding_error
from skbreaks._base.updates import last_date, require_later
from skbreaks._display.monitors import draw_errors
from skbreaks._display.text import format_number
from skbreaks.evaluation import Backtest
from skbreaks.exceptions import UnstableHistoryWarning, warn
from skbreaks.monitoring._base import Monitor, Row
from skbreaks.monitoring._history import check_history, describe_instability
from skbreaks.monitoring._periods import Periods, by_period, read_errors
from skbreaks.monitoring._scan import LONGEST_WINDOW, Scan

# The periods kept for the plot, and how many of them may follow an alarm.
_KEPT, _AFTER_ALARM = 2 * LONGEST_WINDOW, 30


class ForecastMonitor(Monitor):
    """Raise an alarm when a model's forecast errors become biased or larger.

    Fit it on a stable history of out-of-sample forecasts, and then update it as outcomes arrive.
    If nothing changes, the chance of *any* alarm within ``max_periods`` is about ``alpha``, however
    often you look. It works for any model, in any units, and with errors that are skewed,
    heavy-tailed or serially correlated. One outlier alone never raises an alarm. Its state does not
    grow, so a daily job can load it, update it and store it.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of a false alarm in the whole watch, from 0.001 to 0.5.
    max_periods : int, default=1000
        How many periods that chance covers. After them the monitor goes on, and warns.
    horizon : int, default=1
        How many periods ahead the forecasts look; the errors of overlapping forecasts are
        correlated. The horizon of a backtest or of ``make_lagged`` is used if it is longer.
    random_state : int, Generator or None, default=0
        For the simulation that sets the thresholds.

    Attributes
    ----------
    alarm_ : bool
        It stays set until ``reset`` or ``fit``.
    alarm_index_ : int or None
        The row that raised the alarm, counted from 0 among the updated rows. In a panel, it is the
        first row of that period, in time order.
    alarm_label_ : hashable or None
        Its date or index label, or its position if it has none.
    change_index_, change_label_ : int and hashable, or None
        The same for the row at which the change most likely began.
    change_ : {"bias", "larger errors"} or None
    reason_ : str or None
        What changed, since when and by how much.
    statistic_ : float
        The latest statistic as a fraction of its threshold: above 1 is an alarm.
    n_periods_ : int
        The periods watched so far.
    expired_ : bool
        Whether they are more than ``max_periods``.
    horizon_ : int

    See Also
    --------
    RefitOnAlarm : Refit a regressor when this monitor raises an alarm.
    RegressionMonitor : The CUSUM and MOSUM monitors of a linear regression.
    skbreaks.evaluation.breakdown_test : One look back over a finished sample.

    Notes
    -----
    The errors are filtered by an autoregression, and ranked against those of the history. Normal
    scores of the ranks, and their squares, are summed over the last 2 to 128 periods. The
    thresholds come from streams simulated from an AR-GARCH model of the history, with its
    parameters drawn from their posterior. Bias is a change in the errors' location: a bias that the
    history already had counts as usual. A panel takes one step a period, and both its mean error
    and its mean absolute error are watched.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.monitoring import ForecastMonitor
    >>> y = np.random.default_rng(0).normal(size=400) + 3 * (np.arange(400) >= 350)
    >>> forecasts = np.zeros(400)
    >>> monitor = ForecastMonitor().fit(y[:250], forecasts[:250])
    >>> monitor.update(y[250:], forecasts[250:]).alarm_
    True
    >>> monitor.change_, monitor.change_index_, monitor.alarm_index_
    ('bias', 98, 104)
    """

    change_: str | None
    _scans: list[Scan]
    _recent: Periods
    _n_rows: int
    _last_date: Any
    _last_kept: float

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        max_periods: int = 1000,
        horizon: int = 1,
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.max_periods = max_periods
        self.horizon = horizon
        self.random_state = random_state

    def fit(self, y_true: Any, y_pred: Any = None, *, dates: Any = None) -> Self:
        """Learn what usual errors look like, and start a watch.

        Parameters
        ----------
        y_true : array-like of shape (n_rows,) or Backtest
            The outcomes of at least 30 periods, and of six times the horizon; a few hundred are
            better. Dates that repeat make a panel.
        y_pred : array-like of shape (n_rows,), optional
            Their out-of-sample forecasts. Leave it out with a Backtest.
        dates : array-like of shape (n_rows,), optional
            The rows' dates or period numbers, if the index does not hold them.
        """
        alpha = check_number("alpha", self.alpha, 0.001, 0.5, closed=True)
        limit, horizon = (
            check_int("max_periods", self.max_periods),
            check_int("horizon", self.horizon),
        )
        if isinstance(y_true, Backtest):
            horizon = max(horizon, y_true.horizon)
        y_true, y_pred = _outcomes_and_forecasts(y_true, y_pred)
        horizon = max(horizon, recorded_horizon(y_true, y_pred) or 1)
        sample, errors = read_errors(y_true, y_pred, dates)
        history = by_period(sample, errors, -len(sample))
        check_history(history.errors, sample.y, horizon)

        rng = np.random.default_rng(self.random_state)
        has_sizes = sample.time.is_panel and np.ptp(history.sizes) > rounding_error(sample.y)
        scans = [Scan.learn(history.errors, horizon, limit, alpha * (1 - has_sizes / 3), rng)]
        if has_sizes:  # series that err in opposite directions leave the mean error as it was
            scans.append(Scan.learn(history.sizes, horizon, limit, alpha / 3, rng, rises_only=True))
        note = describe_instability(history.errors, sample.time)
        if note is not None:
            warn(note, UnstableHistoryWarning)

        self.horizon_, self._is_panel = horizon, sample.time.is_panel
        self._usual = history.errors.mean(), history.sizes.mean(), _deviation(history.errors)
        self._band = np.quantile(history.errors, [0.05, 0.95])
        self._first_scans, self._first_date = scans, last_date(sample)
        self._history = history.cut(slice(-_KEPT, None))
        self._start(limit, () if note is None else (note,))
        return self.reset()

    def update(self, y_true: Any, y_pred: Any = None, *, dates: Any = None) -> Self:
        """Watch the rows that follow those already seen. If this raises, nothing has changed.

        Parameters
        ----------
        y_true, y_pred : float or array-like of shape (n_rows,)
            One outcome and its forecast, or many; or a Backtest. A panel's rows of one date must
            come together.
        dates : date or array-like of shape (n_rows,), optional
            The rows' dates, if the index does not hold them. A date that was seen is an error.
        """
        self._require_fitted()
        new, n_rows, date = self._read(*_outcomes_and_forecasts(y_true, y_pred), dates)
        steps = [scan.advance(new[:2][at]) for at, scan in enumerate(self._scans)]
        ratios = np.concatenate([ratios for _, ratios in steps])
        highest = ratios.max(axis=0)
        at = None if self.alarm_ or highest.max() <= 1 else int(np.argmax(highest > 1))
        n_watched = self.n_periods_
        self._count(len(highest), at)

        if at is not None:
            self._explain(new.cut(slice(at + 1)), int(ratios[:, at].argmax()), n_watched)
            self._last_kept = n_watched + at + 1 + _AFTER_ALARM
        if (room := min(self._last_kept - n_watched, len(highest))) > 0:
            kept = new if room == len(highest) else new.cut(slice(int(room)))
            self._recent = self._recent.joined(kept).cut(slice(-_KEPT, None))
        self._scans, self.statistic_ = [scan for scan, _ in steps], max(float(highest[-1]), 0.0)
        self._n_rows += n_rows
        self._last_date = self._last_date if date is None else date
        return self

    def reset(self) -> Self:
        """Forget the updates and any alarm, and start a new watch against the same history.

        Use it after you have repaired the model, to see whether its errors are as before. Each
        watch has its own chance ``alpha`` of a false alarm.
        """
        self._require_fitted()
        self._start(self._limit, self._notes)
        self.change_ = None
        self.statistic_, self._n_rows, self._last_kept = 0.0, 0, math.inf
        self._scans, self._last_date = self._first_scans, self._first_date
        self._recent = self._history
        return self

    def plot(self, ax: Any = None) -> Any:
        """Draw the latest errors, their usual range and any alarm; return the matplotlib Axes."""
        self._require_fitted()
        errors, sizes, rows, labels = self._recent
        is_labelled = all(label is not None for label in labels)
        table = pd.DataFrame({"error": errors}, pd.Index(labels if is_labelled else rows))
        if self._is_panel:
            table["size"] = sizes
        marks: Any = [0, self.change_index_, self.alarm_index_] if self.alarm_ else [0]
        title = self.summary().partition(". ")[0].removesuffix(".")
        return draw_errors(ax, title, table, self._band, rows.searchsorted(marks))

    def __getstate__(self) -> dict[str, Any]:
        plain = object.__new__(Monitor)
        plain.__dict__.update(
            {k: v.to_store() if isinstance(v, Periods) else v for k, v in vars(self).items()}
        )
        return plain.__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for name, value in vars(self).items():
            if isinstance(value, Periods):
                setattr(self, name, value._replace(labels=list(value.labels)))

    def _read(self, y_true: Any, y_pred: Any, dates: Any) -> tuple[Periods, int, Any]:
        """The new periods, their number of rows, and their last date."""
        number = _one_number(y_true) - _one_number(y_pred)
        if dates is None and not self._is_panel and math.isfinite(number):  # nothing more to check
            error = np.array([number])
            return Periods(error, np.abs(error), np.array([self._n_rows]), [None]), 1, None
        sample, errors = read_errors(y_true, y_pred, dates)
        require_later(self._last_date, sample)
        date = last_date(sample)
        if self._is_panel and date is None:
            raise ValueError(
                "The history is a panel, so new rows need dates that group them into periods. Pass "
                "a Series with dates in its index, or dates=."
            )
        if sample.time.is_panel and not self._is_panel:
            raise ValueError(
                "The new rows repeat a date, as in a panel, but the history is one series. Fit the "
                "monitor on a history of the same series."
            )
        return by_period(sample, errors, self._n_rows), len(sample), date

    def _explain(self, new: Periods, channel: int, n_watched: int) -> None:
        """Date and name the change. ``new`` ends at the alarm, and ``channel`` raised it."""
        which, score = divmod(channel, 2)
        scan = self._scans[which].advance(new[:2][which])[0]
        length = scan.periods_since_change(score, n_watched + len(new.errors))
        since = self._recent.joined(new).cut(slice(-length, None))
        mean, size = since.errors.mean(), since.sizes.mean()
        # A large bias also moves the size score, and much larger errors may happen to share a sign.
        shift, spread = abs(mean - self._usual[0]), _deviation(since.errors)
        is_bias = shift > spread or (channel == 0 and spread < 1.75 * self._usual[2])
        if which == 1:
            is_bias = is_bias and shift > size - self._usual[1]
        self.change_ = "bias" if is_bias else "larger errors"
        name = "mean error (actual less forecast)" if is_bias else "mean absolute error"
        now, before = map(
            format_number, (mean, self._usual[0]) if is_bias else (size, self._usual[1])
        )
        alarm, change = (Row(int(since.rows[at]), since.labels[at]) for at in (-1, 0))
        details = f"The {name} is {now}, against {before} in the history."
        self._sound(alarm, change, self.change_, details)

    def _expiry(self) -> str:
        return (
            f"The watch has passed max_periods={self._limit}, so the chance of a false alarm is no "
            "longer held to alpha. Call reset() to start a new watch, or fit on recent forecasts, "
            "perhaps with a larger max_periods."
        )


def _outcomes_and_forecasts(y_true: Any, y_pred: Any) -> tuple[Any, Any]:
    if isinstance(y_true, Backtest) != (y_pred is None):
        raise TypeError("Pass the outcomes and their forecasts, or a Backtest alone.")
    return (y_true.actual, y_true.predictions) if y_pred is None else (y_true, y_pred)


def _one_number(value: Any) -> float:
    """The number in a plain scalar, or in a list or array of one; NaN for anything else."""
    if type(value) in (list, np.ndarray) and getattr(value, "ndim", 1) == 1 and len(value) == 1:
        value = value[0]
    return float(value) if isinstance(value, float | int | np.integer | np.floating) else math.nan


def _deviation(errors: np.ndarray) -> float:
    """The standard deviation, in units too large or small to square."""
    return math.hypot(*(errors - errors.mean())) / math.sqrt(len(errors))
