"""Measure in-sample losses so that, on stable data, they match the losses of forecasts."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.folds import Folds
from skbreaks._base.limits import check_limit
from skbreaks._base.losses import Loss, get_loss, squared_error
from skbreaks._base.parallel import parallel_map
from skbreaks._fitting import Fitter
from skbreaks.evaluation._backtesting.result import (
    Backtest,
    Source,
    folds_behind,
    source_of,
    time_of,
)
from skbreaks.evaluation._backtesting.used_windows import REFIT_LIMIT, used_windows, window_fitter
from skbreaks.evaluation._backtesting.windows import Windows
from skbreaks.evaluation._breakdown.linear import leverage_losses, overfit_losses, overfit_shift
from skbreaks.evaluation._breakdown.surprise import Surprises
from skbreaks.evaluation._common.guards import check_imperfect
from skbreaks.evaluation._common.linear import design_of, orthonormal
from skbreaks.exceptions import WindowFitError
from skbreaks.forecasting._frozen import holds_frozen, is_frozen, thawed
from skbreaks.forecasting._wrappers import chooses_windows

# A shift of this many standard errors turns a 5% test into an 8% test.
TOLERATED_SHIFT = 0.25
_BATCHES = 64

_MIXED_WINDOWS = (
    "The p-value is unreliable if the training rows hold a break: a break-aware regressor is "
    "combined with others, so no one window gives the in-sample loss. Test it on its own."
)
_UPDATED = (
    "The test's theory does not cover updates between refits. The in-sample loss is that of the "
    "model as refitted, so the p-value is only a guide."
)
_FROZEN_COPY = (
    "The frozen model seems to have been fitted on the training rows, so the in-sample loss comes "
    "from refitted copies of it. If it never saw those rows, pass in_sample='plain'."
)
_FROZEN_AS_IT_IS = (
    "The in-sample loss is the frozen model's own, on the training rows. If it was fitted on any "
    "of them, the p-value is too small: start the backtest after the last."
)


class Measured(NamedTuple):
    """Surprises, and the settled options that gave them.

    Forecasts made elsewhere have no ``fitter``, and only ordinary least squares has a ``basis``.
    """

    surprises: Surprises
    options: "InSample"
    fitter: Fitter | None = None
    basis: np.ndarray | None = None
    is_strained: bool = False

    def with_note(self, note: str) -> Self:
        notes = (*self.surprises.notes, note)
        return self._replace(surprises=replace(self.surprises, notes=notes))


@dataclass(frozen=True)
class InSample:
    """The user's options for the in-sample loss, checked."""

    method: str = "auto"
    overfit_correction: bool | str = "auto"
    n_folds: int = 5
    n_jobs: int | None = None
    progress: bool = False
    # Once "auto" is resolved, so that resamples are treated as the data were.
    is_settled: bool = False
    correction: str | None = None

    def __post_init__(self) -> None:
        check_choice("in_sample", self.method, ("auto", "plain", "cross_fit"))
        check_choice("overfit_correction", self.overfit_correction, ("auto", True, False))
        check_int("n_folds", self.n_folds, 2)

    def of_backtest(self, backtest: Backtest, lags: int) -> Measured:
        check_imperfect(backtest)
        folds, source = folds_behind(backtest), source_of(backtest)
        if folds is None:
            raise ValueError(
                "The test must know which rows each forecast was trained on. Pass scheme and "
                "train_size to Backtest.from_forecasts."
            )
        time, given = time_of(backtest), backtest.in_sample_losses
        losses = time.mean_by_period(backtest.losses.to_numpy())
        known = None if given is None else time.mean_by_period(given.to_numpy())
        if source is None:
            return Measured(self._as_given(Windows.of(folds), losses, known), self)
        forecasts = backtest.horizon, get_loss(backtest.loss), losses, lags
        if holds_frozen(source.estimator):
            found = self._of_frozen(source, folds, forecasts)
        else:
            known = known if source.in_sample == "plain" else None
            found = self.measure(source, folds, *forecasts, known)
        return found.with_note(_UPDATED) if backtest.update else found

    def measure(
        self,
        source: Source,
        folds: Folds,
        horizon: int,
        loss: Loss,
        losses: np.ndarray,
        lags: int,
        known: Any = None,
    ) -> Measured:
        """The surprises of ``losses``. ``known`` are the plain in-sample losses, if they are."""
        offered, chooses = Windows.of(folds), chooses_windows(source.estimator)
        fitter, is_mixed = window_fitter(source, offered)
        design, time = None if chooses else design_of(fitter), source.sample.time
        basis = None if design is None else orthonormal(design[: time.first_row(offered.n_rows)])[0]
        windows = used_windows(source, offered, self.n_jobs, self.progress)
        settled, is_strained = self._settle(basis, windows, loss, time.is_panel)

        method = settled.method
        measure = _Measure(fitter, loss, horizon, self.n_folds, method)
        known = known if method == "plain" and not chooses else None
        in_sample, row_losses, contributions = self._measure(measure, windows, known)
        row_losses[windows.rows] = losses
        overfit, totals = np.zeros(len(losses)), None
        if basis is not None and settled.correction == "trace":
            overfit = overfit_losses(basis, source.sample, windows, lags)
        elif basis is not None and settled.correction == "leverage":
            overfit, terms = leverage_losses(basis, source.sample.y, windows, lags)
            totals = windows.weights * np.nan_to_num(row_losses) - terms
        if method == "cross_fit":
            totals = np.bincount(windows.rows, losses) - contributions
        notes = (_MIXED_WINDOWS,) * is_mixed
        found = Surprises(windows, losses, in_sample, overfit, method, row_losses, totals, notes)
        return Measured(found, settled, fitter, basis, is_strained)

    def _of_frozen(self, source: Source, folds: Folds, forecasts: Any) -> Measured:
        """The training rows may have been held out from a frozen model, or may flatter it."""
        if is_frozen(source.estimator):  # every forecast comes from the one fit
            first = (np.full(len(folds), each[0]) for each in (folds.train_start, folds.train_stop))
            folds = replace(folds, **dict(zip(("train_start", "train_stop"), first, strict=True)))
        refitted = source._replace(estimator=thawed(source.estimator))
        if self.method == "cross_fit":
            return self.measure(refitted, folds, *forecasts)
        held_out = replace(self, method="plain").measure(source, folds, *forecasts)
        if self.method == "plain":
            return held_out
        try:
            copy = self.measure(refitted, folds, *forecasts)
        except WindowFitError:
            return held_out.with_note(_FROZEN_AS_IT_IS)
        if copy.surprises.values.mean() < held_out.surprises.values.mean():
            return copy._replace(basis=None).with_note(_FROZEN_COPY)
        return held_out.with_note(_FROZEN_AS_IT_IS)

    def _measure(
        self, measure: "_Measure", windows: Windows, known: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each forecast's in-sample loss; each row's first loss; its part in the former's sum.

        If the first are ``known``, few windows are fitted, and the last are incomplete.
        """
        starts, stops, which = windows.distinct
        if known is None and measure.method == "plain" and measure.fitter.is_cheap:
            forecasts = measure.fitter.walk_forward(
                Folds(starts, stops, starts, starts + 1), measure.loss
            )
            known = np.asarray(forecasts.in_sample_losses)[which]
        first_row = measure.fitter.sample.time.first_row
        holders, counts = windows.first_holders(), np.bincount(which)
        numbers = np.arange(len(starts)) if known is None else np.array(list(holders))
        check_limit(
            f"The in-sample loss of {len(numbers):,} windows",
            float((first_row(stops) - first_row(starts))[numbers].sum()),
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

    def _settle(
        self, basis: np.ndarray | None, windows: Windows, loss: Loss, is_panel: bool
    ) -> tuple[Self, bool]:
        """These options without "auto", and whether (13) falls short of the overfitting.

        Only ordinary least squares has a ``basis``.
        """
        if self.is_settled:
            return self, False
        width = 0 if basis is None else basis.shape[1]
        holds = basis is not None and loss is squared_error
        method, stated = self.method, self.overfit_correction != "auto"
        if stated and self.overfit_correction:
            if basis is None:
                raise _no_formula("This estimator is not ordinary least squares on all its rows.")
            if not holds:
                raise _no_formula("This loss is not 'squared_error'.")
            if method == "cross_fit":
                raise _no_formula("A cross-fitted loss is not overfitted.")
        is_strained, correction = False, "trace" if holds and self.overfit_correction else None
        if basis is not None:
            is_strained = not holds  # a panel's many rows leave (13) enough
            if not is_panel:
                is_strained = overfit_shift(basis, windows, corrected=holds) > TOLERATED_SHIFT
        if method == "auto":
            method = "plain" if basis is not None and not is_strained else "cross_fit"
            if basis is not None and holds and stated:
                method = "plain"
            elif is_strained and holds and windows.lengths.min() >= 2 * width + 2:
                method, correction = "plain", "leverage"
        choices: Any = {"method": method, "correction": correction if method == "plain" else None}
        settled = replace(self, n_jobs=None, progress=False, is_settled=True, **choices)
        return settled, is_strained

    def _as_given(self, windows: Windows, losses: np.ndarray, in_sample: Any) -> Surprises:
        if in_sample is None:
            raise ValueError(
                "The test needs in-sample losses. Pass in_sample_losses to Backtest.from_forecasts."
            )
        if self.method == "cross_fit":
            raise ValueError("Forecasts made elsewhere have no estimator to cross-fit.")
        if self.overfit_correction not in ("auto", False):
            raise _no_formula("Forecasts made elsewhere come without their regressors.")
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
        sample = self.fitter.sample
        for start, stop, n_forecasts, rows in tasks:
            fitted = fitted_values(
                self.fitter, start, stop, self.method, self.horizon, self.n_folds
            )
            window = sample.time.rows_of(slice(start, stop))
            losses = self.loss(sample.y[window], fitted)
            if sample.time.is_panel:
                losses = sample.time.take(window).mean_by_period(losses)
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
