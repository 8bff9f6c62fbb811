"""Which splits a loss stability test tries: its defaults, its budgets and its limit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.sizes import fraction_of, resolve_end, resolve_size
from skbreaks._fitting import Fitter
from skbreaks._fitting.least_squares import LeastSquaresFitter
from skbreaks._numerics.windows import count_identified
from skbreaks._time.axis import TimeAxis
from skbreaks.evaluation._backtesting.schemes import SCHEMES
from skbreaks.evaluation._common.guards import fewest_forecasts
from skbreaks.evaluation._common.linear import design_of
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._common.seasons import Seasons
from skbreaks.evaluation._loss_stability.scan import Scan
from skbreaks.evaluation._loss_stability.split_losses import Splits
from skbreaks.exceptions import InsufficientDataError
from skbreaks.forecasting._frozen import is_frozen

# The paper's ranges of the training fraction. DSW's has mu_bar = 0.25.
_FRACTIONS = {"tlud": (0.15, 0.85), "tlsw": (0.15, 0.85), "dsw": (0.2, 0.4), "sgr": (0.2, 0.8)}
_ROWS_PER_COEFFICIENT = 5
_FEWEST_CROSS_FITTED = 20
_SHORTEST_REGIME = 2
_REFITS = 10
_FEWEST_DATES = 50
_OF_A_TREND = 0.3

# Work is counted in steps of about a nanosecond. Budgets are for one statistic.
_STEP_BUDGET, _FEWEST_CHEAP_SPLITS = 2e7, 10
_FIT_BUDGET, _FEWEST_SPLITS = 30, 5
_STEPS_PER_PYTHON_FIT, _STEPS_PER_REFIT = 4e4, 1e6
_LIMIT = 1e13


@dataclass(frozen=True)
class Options:
    """The arguments of ``loss_stability_test`` that define its statistic."""

    statistic: str
    scheme: str
    horizon: int
    loss: Loss
    robust: bool
    trim: float
    max_breaks: int
    train_sizes: Any
    in_sample: str
    overfit_correction: bool
    n_folds: int
    test_size: Any
    max_splits: Any
    max_dates: Any

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, _FRACTIONS)
        check_choice("scheme", self.scheme, SCHEMES)
        check_choice("in_sample", self.in_sample, ("auto", "plain", "cross_fit"))
        check_choice("robust", self.robust, (True, False))
        check_choice("overfit_correction", self.overfit_correction, (True, False))
        check_int("horizon", self.horizon)
        check_number("trim", self.trim, 0.01, 0.45, closed=True)
        check_int("max_breaks", self.max_breaks)
        check_int("n_folds", self.n_folds, 2)
        if self.max_splits is not None and self.max_splits != "auto":
            check_int("max_splits, unless 'auto' or None,", self.max_splits, 2)
        if self.max_dates is not None:
            check_int("max_dates, unless None,", self.max_dates, _FEWEST_DATES)

    def scan(self, fitter: Fitter, predictors: Predictors, n_statistics: int) -> Scan:
        """Settle every default for one sample, on which ``n_statistics`` will be computed."""
        n_rows, rank = len(fitter.sample), _rank(fitter)
        low, high = self._range(fitter, predictors, rank)
        is_plain = self.in_sample == "plain" or (
            self.in_sample == "auto" and rank is not None and low >= _ROWS_PER_COEFFICIENT * rank
        )
        is_plain |= is_frozen(fitter.estimator)  # it cannot be cross-fitted
        if self.overfit_correction and not (
            is_plain and self.loss is squared_error and design_of(fitter) is not None
        ):
            raise ValueError(
                "overfit_correction holds only for the plain in-sample loss of ordinary least "
                "squares under squared error. Other losses and learners are cross-fitted."
            )
        if is_plain and rank is not None and low <= rank and self.statistic != "dsw":
            raise InsufficientDataError(
                f"{rank} coefficients fit {low} rows exactly, so their plain in-sample loss says "
                "nothing. Raise train_sizes, or leave in_sample='auto'."
            )
        n_folds = None if is_plain else int(self.n_folds)
        if self.test_size != "auto":
            test_size = resolve_size("test_size", self.test_size, fitter.sample.time)
        elif fitter.is_cheap and not self._revisits_windows(n_folds):
            test_size = 1
        else:
            test_size = -(-n_rows // _REFITS)
        splits = Splits(
            n_rows, int(self.horizon), self.scheme, np.arange(low, high + 1), test_size, n_folds
        )

        max_breaks, max_dates = 1, splits.n_losses
        if self.statistic == "tlud":
            max_breaks = min(int(self.max_breaks), int(1 / self.trim + 1e-9) - 1)
        if max_breaks > 1:
            max_dates = min(max_dates, int(self.max_dates or max_dates))
        scan = Scan(
            self.statistic,
            splits,
            self.loss,
            bool(self.robust),
            float(self.trim),
            max_breaks,
            max_dates,
            bool(self.overfit_correction),
        )
        return self._subsampled(scan, fitter, rank, n_statistics)

    def _range(self, fitter: Fitter, predictors: Predictors, rank: int | None) -> tuple[int, int]:
        """The first and the last split's training rows."""
        n_rows, time = len(fitter.sample), fitter.sample.time
        n_losses = n_rows - self.horizon + 1
        shortest = int(np.ceil(_SHORTEST_REGIME / self.trim - 1e-9))
        fewest = max(fewest_forecasts(self.horizon), shortest if self.statistic == "dsw" else 0)
        if self.statistic.startswith("tl") and n_losses < shortest:
            raise InsufficientDataError(
                f"Too few rows: with trim={self.trim}, a regime of {_SHORTEST_REGIME} rows needs "
                f"{shortest} losses, and {n_rows} rows give {max(n_losses, 0)}."
            )
        if self.train_sizes is None:
            low, high = (fraction_of(fraction, n_rows) for fraction in _FRACTIONS[self.statistic])
            safe = _FEWEST_CROSS_FITTED + 3 * (self.horizon - 1)
            if rank is not None:
                enough = min(_ROWS_PER_COEFFICIENT * rank, n_rows // 2)
                is_plain = self.in_sample != "cross_fit" and enough == _ROWS_PER_COEFFICIENT * rank
                safe = enough if is_plain else max(safe, enough)
            low = max(low, safe, _first_range(predictors, time), 1)
            if self.statistic == "dsw":
                high = low + (n_losses - low) // 4
            high = max(low, min(high, n_losses - fewest))
        else:
            if not isinstance(self.train_sizes, tuple | list) or len(self.train_sizes) != 2:
                raise ValueError(
                    "train_sizes must be a pair, the first and the last split, such as "
                    f"(0.15, 0.85); got {self.train_sizes!r}."
                )
            low, high = (resolve_end("train_sizes", end, time) for end in self.train_sizes)
            if low > high:
                raise ValueError(f"train_sizes must not fall, but they are {low} and {high} rows.")
        if n_losses - high < fewest:
            raise InsufficientDataError(
                f"Too few forecasts: training on {high} of {n_rows} rows leaves "
                f"{max(n_losses - high, 0)} with horizon={self.horizon}, and this test needs at "
                f"least {fewest}. Pass more rows, or lower train_sizes."
            )
        return low, high

    def _revisits_windows(self, n_folds: int | None) -> bool:
        """Whether the in-sample loss of every refit takes a pass of its own over the window."""
        moves = self.statistic == "sgr" and self.scheme != "fixed"
        return moves and (n_folds is not None or self.loss is not squared_error)

    def _subsampled(self, scan: Scan, fitter: Fitter, rank: int | None, n_statistics: int) -> Scan:
        splits = scan.splits
        fits, steps = self._cost(scan, fitter, rank)
        count = self.max_splits or len(splits)
        if count == "auto" and fitter.is_cheap:
            count = max(int(_STEP_BUDGET / steps), _FEWEST_CHEAP_SPLITS)
        elif count == "auto":
            count = max(int(_FIT_BUDGET / fits), _FEWEST_SPLITS)
        count = min(count, len(splits))
        if self.max_splits is None or self.max_dates is None:
            check_limit(
                f"Computing {n_statistics:,} statistic(s) at {count:,} splits of {splits.n_rows:,} "
                "rows",
                steps * count * n_statistics,
                _LIMIT,
                "Subsample with max_splits and max_dates; numbers for both lift the limit.",
            )
        kept = np.linspace(0, len(splits) - 1, count).round().astype(np.int64)
        return replace(scan, splits=splits[kept])

    def _cost(self, scan: Scan, fitter: Fitter, rank: int | None) -> tuple[float, float]:
        """The fits and the steps of an average split."""
        splits, width = scan.splits, (rank or fitter.sample.n_features) + 1
        refits = float(splits.n_fits.mean())
        passes = refits if self._revisits_windows(splits.n_folds) else 0.0
        passes += splits.n_folds is not None and self.statistic != "dsw"
        extra = passes * (splits.n_folds or 1)
        steps = splits.n_rows * (20 + 10 * scan.max_breaks + width)
        if scan.max_breaks > 1:
            steps += scan.max_breaks * scan.max_dates**2 // 25
        if not fitter.is_cheap:
            return refits + extra, steps + (refits + extra) * _STEPS_PER_REFIT
        if self.scheme == "rolling":
            steps += int(refits * (150 + 10 * width**2 + width**3 / 4))
        return refits + extra, steps + extra * (_STEPS_PER_PYTHON_FIT + splits.n_rows * width**2)


def _first_range(predictors: Predictors, time: TimeAxis) -> int:
    """The rows that show a fit every season, and enough of a trend.

    After fewer, its errors of extrapolation would mask any change.
    """
    half, seasons = time.n_periods // 2, Seasons.of(time)
    rows = predictors.rows_to_see_all_levels(half)
    if seasons is not None and predictors.persistent.any():
        rows = min(seasons.rows_in_first_year, half)
    return max(rows, fraction_of(_OF_A_TREND, time.n_periods) * bool(predictors.trending.any()))


def _rank(fitter: Fitter) -> int | None:
    """How many coefficients of least squares the rows identify; None for other estimators."""
    if not isinstance(fitter, LeastSquaresFitter):
        return None
    return count_identified(fitter.data)
