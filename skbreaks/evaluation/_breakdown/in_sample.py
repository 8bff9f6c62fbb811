"""Measure in-sample losses so that, on stable data, they match the losses of forecasts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, get_loss, squared_error
from skbreaks._base.parallel import parallel_map
from skbreaks._fitting import Fitter
from skbreaks.evaluation._backtesting.result import Backtest, folds_behind, source_of
from skbreaks.evaluation._backtesting.used_windows import REFIT_LIMIT, used_windows, window_fitter
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.linear import (
    design_of,
    orthonormal,
    overfit_losses,
    overfit_shift,
)
from skbreaks.evaluation._breakdown.notes import (
    MIXED_WINDOWS,
    TOLERATED_SHIFT,
    extrapolation_notes,
    selection_notes,
)
from skbreaks.evaluation._breakdown.surprise import Surprises
from skbreaks.evaluation._common.guards import check_imperfect
from skbreaks.forecasting._wrappers import chooses_windows

_BATCHES = 64


@dataclass(frozen=True)
class InSample:
    """The user's options for the in-sample loss, checked."""

    method: str = "auto"
    overfit_correction: bool | str = "auto"
    n_folds: int = 5
    n_jobs: int | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        check_choice("in_sample", self.method, ("auto", "plain", "cross_fit"))
        check_choice("overfit_correction", self.overfit_correction, ("auto", True, False))
        check_int("n_folds", self.n_folds, 2)

    def of_backtest(self, backtest: Backtest, lags: int) -> tuple[Surprises, Fitter | None]:
        """A backtest's surprises, and the fitter behind them unless it was made elsewhere."""
        check_imperfect(backtest)
        folds, source = folds_behind(backtest), source_of(backtest)
        if folds is None:
            raise ValueError(
                "The test must know which rows each forecast was trained on. Pass scheme and "
                "train_size to Backtest.from_forecasts."
            )
        windows = Windows.of(folds)
        if source is None:
            return self._as_given(backtest, windows), None
        estimator, sample = source.estimator, source.sample
        loss, losses = get_loss(backtest.loss), backtest.losses.to_numpy()
        fitter, is_mixed = window_fitter(source, windows)
        notes = extrapolation_notes(sample, windows) + selection_notes(estimator)
        notes += (MIXED_WINDOWS,) * is_mixed
        design = None if chooses_windows(estimator) else design_of(fitter)
        basis = None if design is None else orthonormal(design[: windows.n_rows])[0]
        windows = used_windows(source, windows, self.n_jobs, self.progress)
        method, corrects = self._choose(basis, windows, loss)

        known = None
        if method == source.in_sample == "plain" and not chooses_windows(estimator):
            known = backtest.in_sample_losses
        measure = _Measure(fitter, loss, backtest.horizon, self.n_folds, method)
        in_sample, row_losses, contributions = self._measure(measure, windows, known)
        row_losses[windows.rows] = losses
        overfit, totals = np.zeros(len(losses)), None
        if corrects and basis is not None:
            overfit = overfit_losses(basis, sample.y[: windows.n_rows], windows, lags)
        if method == "cross_fit":
            totals = np.bincount(windows.rows, losses) - contributions
        found = Surprises(windows, losses, in_sample, overfit, method, row_losses, totals, notes)
        return found, fitter

    def _measure(
        self, measure: "_Measure", windows: Windows, known: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each forecast's in-sample loss; each row's first loss; its part in the former's sum.

        If the first are ``known``, few windows are fitted, and the last are incomplete.
        """
        starts, stops, which = windows.distinct
        if known is None and measure.method == "plain" and measure.fitter.is_cheap:
            walk = measure.fitter.walk_forward(
                Folds(starts, stops, starts, starts + 1), measure.loss
            )
            known = np.asarray(walk.in_sample_losses)[which]
        holders, counts = windows.first_holders(), np.bincount(which)
        numbers = np.arange(len(starts)) if known is None else np.array(list(holders))
        check_limit(
            f"The in-sample loss of {len(numbers):,} windows",
            float((stops - starts)[numbers].sum()),
            REFIT_LIMIT,
            "Refit less often: raise the splitter's test_size.",
        )
        batches = [
            [_Task(starts[i], stops[i], counts[i], holders.get(i, starts[:0])) for i in batch]
            for batch in np.array_split(numbers, min(len(numbers), _BATCHES))
        ]
        results = parallel_map(measure, batches, n_jobs=self.n_jobs, progress=self.progress)
        row_losses, contributions = np.full(windows.n_rows, np.nan), np.zeros(windows.n_rows)
        for batch, (_, held, part) in zip(batches, results, strict=True):
            row_losses[np.concatenate([task.held for task in batch])] = held
            contributions[: len(part)] += part
        if known is None:
            known = np.concatenate([means for means, _, _ in results])[which]
        return np.asarray(known), row_losses, contributions

    def _choose(self, basis: np.ndarray | None, windows: Windows, loss: Loss) -> tuple[str, bool]:
        """The method, and whether to correct. Only ordinary least squares has a ``basis``."""
        holds = basis is not None and loss is squared_error
        method, stated = self.method, self.overfit_correction != "auto"
        if stated and self.overfit_correction:
            if basis is None:
                raise _no_formula("This estimator is not ordinary least squares on all its rows.")
            if not holds:
                raise _no_formula("This loss is not 'squared_error'.")
            if method == "cross_fit":
                raise _no_formula("A cross-fitted loss is not overfitted.")
        if method == "auto":
            fits = basis is not None and (
                (holds and stated)
                or overfit_shift(basis, windows, corrected=holds) <= TOLERATED_SHIFT
            )
            method = "plain" if fits else "cross_fit"
        return method, holds and method == "plain" and bool(self.overfit_correction)

    def _as_given(self, backtest: Backtest, windows: Windows) -> Surprises:
        if backtest.in_sample_losses is None:
            raise ValueError(
                "The test needs in-sample losses. Pass in_sample_losses to Backtest.from_forecasts."
            )
        if self.method == "cross_fit":
            raise ValueError("Forecasts made elsewhere have no estimator to cross-fit.")
        if self.overfit_correction not in ("auto", False):
            raise _no_formula("Forecasts made elsewhere come without their regressors.")
        losses, in_sample = backtest.losses.to_numpy(), backtest.in_sample_losses.to_numpy()
        return Surprises(windows, losses, in_sample, np.zeros(len(losses)), "given")


def _no_formula(cause: str) -> ValueError:
    return ValueError(
        "The overfitting correction holds only for the plain in-sample loss of ordinary least "
        f"squares under squared error. {cause} Leave overfit_correction='auto'."
    )


class _Task(NamedTuple):
    """A window, how many forecasts rest on it, and the rows whose losses are wanted."""

    start: int
    stop: int
    n_forecasts: int
    held: np.ndarray


@dataclass(frozen=True)
class _Measure:
    fitter: Fitter
    loss: Loss
    horizon: int
    n_folds: int
    method: str

    def __call__(self, tasks: list[_Task]) -> tuple[list[float], np.ndarray, np.ndarray]:
        means, held, contributions = [], [], np.zeros(tasks[-1].stop)
        for start, stop, n_forecasts, rows in tasks:
            fitted = fitted_values(
                self.fitter, start, stop, self.method, self.horizon, self.n_folds
            )
            losses = self.loss(self.fitter.sample.y[start:stop], fitted)
            means.append(losses.mean())
            held.append(losses[rows - start])
            contributions[start:stop] += losses * (n_forecasts / len(losses))
        return means, np.concatenate(held), contributions


def fitted_values(
    fitter: Fitter, start: int, stop: int, method: str, horizon: int, n_folds: int
) -> np.ndarray:
    """The in-sample forecasts of a window's rows, "plain" or by "cross_fit"."""
    if method == "cross_fit":
        return fitter.cross_fit(start, stop, horizon, n_folds)
    return fitter.walk_forward(Folds(*np.array([[start], [stop], [start], [stop]]))).predictions
