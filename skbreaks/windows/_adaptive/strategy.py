"""The default rule, which is this library's own."""

from dataclasses import dataclass

import numpy as np

from skbreaks._base.arguments import check_choice, check_share, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting import FoldForecasts
from skbreaks._fitting.base import Fitter, LeastSquaresRows
from skbreaks._fitting.least_squares import LeastSquaresFitter
from skbreaks._fitting.models import LinearModels
from skbreaks._numerics.adaptive import Settings, adaptive_pass, leading_ssr
from skbreaks._numerics.candidates import SLOTS
from skbreaks._numerics.contest import WARM_UP
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._adaptive.losses import resolve_loss
from skbreaks.windows._adaptive.refit_mixture import evidence
from skbreaks.windows._adaptive.refits import weigh_refits
from skbreaks.windows._api.choices import Choice, Mixture
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.sizes import report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy

_MOST_SENSITIVE = 100.0
_NEEDS = f"{WARM_UP + 1} rows that can be forecast from those before them"


@named("adaptive")
class Adaptive(WindowStrategy):
    """Start from the full sample, and move weight to later starts as they forecast better.

    Use it when you do not know whether, when or how the relation changed: it costs little if
    nothing broke, and follows a large break within a few rows. Its name is ``"adaptive"``. It is
    this library's own rule, and comes from none of the papers. It also follows passing spells,
    so refit it as rows arrive; ``"pooled"`` suits a model that must stand for many periods.

    Least squares and ridge take one pass through the rows, in which a break in the level alone and
    a break in all coefficients may each begin at any row. Any other estimator is fitted on all the
    rows, with its targets moved to the latest level, and with two half-lives (two windows, if it
    takes no weights). These are stacked by their latest errors, in four to eight fits.

    ``explain`` adds ``full_sample_weight``, ``level_shift_weight`` (the weight of starts at which
    only the intercept changes) and ``n_outliers``. No break is dated, so ``breaks_`` is empty.

    Parameters
    ----------
    sensitivity : float, default=1.0
        Multiplies the prior odds of a break; above 0 and below 100. More is quicker after a break,
        and costlier without one.
    robust : bool, default=True
        Whether outliers (errors beyond five standard deviations) count for less, and, for least
        squares, turbulent spells too.
    min_size : int or float, optional
        No window in the forecast has fewer rows than this. Least squares needs no minimum; other
        estimators are by default fitted on ten rows or more.
    loss : "auto", str or callable, default="auto"
        The loss by which the candidates of an estimator other than least squares are judged.
        ``"auto"`` is the estimator's own: the quantile, absolute, Poisson, gamma and Tweedie
        objectives of scikit-learn, LightGBM and XGBoost are recognised, also inside a pipeline, a
        search or a target transformer. Any other counts as squared error.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="adaptive").fit(None, load_nile())
    >>> model.predict(None).round(-1)  # the mean of all rows is 919
    array([860.])
    >>> bool(model.explain(None)["full_sample_weight"].item() < 0.1)
    True
    """

    loss: str | Loss = "auto"  # for strategies that the first release pickled

    def __init__(
        self,
        *,
        sensitivity: float = 1.0,
        robust: bool = True,
        min_size: int | float | None = None,
        loss: str | Loss = "auto",
    ) -> None:
        self.sensitivity = sensitivity
        self.robust = robust
        self.min_size = min_size
        self.loss = loss

    def select(self, history: History) -> Selection | Choice:
        rows, settings = history.least_squares, self._settings(history)
        if settings.min_size > history.n_rows:
            report_short_sample(self, f"min_size={settings.min_size} rows", history, user_set=True)
        loss = resolve_loss(self.loss, history.estimator, history.y)
        rule: Mixture | None
        if rows is not None:
            rule = _weigh_updates(rows, settings)
        else:
            rule = weigh_refits(
                history,
                loss=loss,
                sensitivity=settings.sensitivity,
                robust=settings.robust,
                min_size=settings.min_size,
            )
        if rule is None:
            report_short_sample(self, _NEEDS, history, user_set=False)
            return Selection(0, evidence=evidence(1.0, 0.0, 0))
        return rule

    def _walk_forward(
        self, history: History, fitter: Fitter, folds: Folds, loss: Loss | None
    ) -> FoldForecasts | None:
        start = folds.train_start[0]
        if not isinstance(fitter, LeastSquaresFitter) or (folds.train_start != start).any():
            return None
        if not (self.min_size is None or is_int(self.min_size)):
            return None  # a share of the rows differs from fold to fold
        data, settings = fitter.data[start:], self._settings(history)
        stops, which = np.unique(folds.train_stop - start, return_inverse=True)
        passed = adaptive_pass(data, None, stops, settings)
        if settings.min_size > stops[0]:
            return None  # refitting raises the error
        if not 0 < passed.ready <= stops[0]:
            warn(
                f"Adaptive needs {_NEEDS}, but the first fold has n_samples={stops[0]}. It fits "
                "on all the rows until it has them.",
                ShortSampleWarning,
            )
        coef = np.repeat(passed.coef[which], folds.test_sizes, axis=0)
        predictions = (fitter.data[folds.test_rows, :-1] * coef).sum(axis=1)
        if loss is None:
            return FoldForecasts(predictions)
        if loss is squared_error:
            return FoldForecasts(
                predictions, (leading_ssr(data, stops, passed.coef) / stops)[which]
            )
        return FoldForecasts(predictions, fitter.mean_losses(folds, passed.coef[which], loss))

    def _settings(self, history: History) -> Settings:
        min_size = 0
        if self.min_size is not None:
            min_size = resolve_size("min_size", self.min_size, history.n_rows)
        return Settings(
            horizon=history.horizon,
            sensitivity=check_share("sensitivity", self.sensitivity, 0.0, _MOST_SENSITIVE),
            robust=bool(check_choice("robust", self.robust, (True, False))),
            min_size=min_size,
            penalty=getattr(history.least_squares, "penalty", 0.0),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftMixture(Mixture):
    """A mixture in whose windows each earlier row still counts, by the start's ``old_shares``."""

    old_shares: np.ndarray

    def row_shares(self) -> np.ndarray:
        rows = np.ones(self.n_rows) if self.row_weights is None else self.row_weights
        after = np.cumsum(rows[::-1])[::-1][self.starts]
        each = self.weights / (after + self.old_shares * (rows.sum() - after))
        steps = np.bincount(self.starts, each * (1 - self.old_shares), self.n_rows)
        return rows * (each @ self.old_shares + np.cumsum(steps))


def _weigh_updates(rows: LeastSquaresRows, settings: Settings) -> Mixture | None:
    n_rows = len(rows.data)
    passed = adaptive_pass(rows.data, rows.weights, np.array([n_rows]), settings)
    if passed.ready < 0:
        return None
    # Both kinds of break can have the same start: they then make one window.
    used = np.flatnonzero(passed.weights)
    starts = np.array(sorted(set(passed.starts[used].tolist())))
    parts = (starts[:, None] == passed.starts) * passed.weights
    weights = parts.sum(axis=1)
    parts /= weights[:, None]
    level_shift = float(passed.weights[1 : 1 + SLOTS].sum())
    return SoftMixture(
        breaks=np.empty(0, dtype=np.int64),
        models=LinearModels(parts @ passed.slot_coef),
        starts=starts,
        weights=weights,
        row_weights=passed.row_weights,
        n_rows=n_rows,
        evidence=evidence(float(passed.weights[0]), level_shift, passed.n_outliers),
        old_shares=parts @ passed.old_shares,
    )
