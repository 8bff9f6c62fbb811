"""The default strategy, which is this library's own."""

from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice, check_number, is_int
from skbreaks._base.folds import Folds
from skbreaks._base.losses import Loss, squared_error
from skbreaks._base.sizes import resolve_size
from skbreaks._fitting import FoldForecasts
from skbreaks._fitting.base import Fitter
from skbreaks._fitting.least_squares import LeastSquaresFitter
from skbreaks._numerics.adaptive import leading_ssr
from skbreaks._numerics.adaptive_step import Settings
from skbreaks.exceptions import ShortSampleWarning, warn
from skbreaks.windows._adaptive.least_squares import CONSTANTS, run, weigh_updates
from skbreaks.windows._adaptive.losses import resolve_loss
from skbreaks.windows._adaptive.refit_mixture import evidence
from skbreaks.windows._adaptive.refits import weigh_refits
from skbreaks.windows._api.choices import Choice
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import named
from skbreaks.windows._api.sizes import report_short_sample
from skbreaks.windows._api.strategy import Selection, WindowStrategy

_MOST_SENSITIVE = 100.0
_NEEDS = f"{CONSTANTS.recent + 1} rows that can be forecast from those before them"


@named("adaptive")
class Adaptive(WindowStrategy):
    """Start from the full sample, and move weight to later starts as they forecast better.

    Use it when you do not know whether, when or how the relation changed: it costs little if
    nothing broke, and follows a large break within a few rows. Its name is ``"adaptive"``. It is
    this library's own strategy, and comes from none of the papers.

    Least squares and ridge take one pass through the periods, in which a shift in level and scale
    and a break in all coefficients may each begin at any period. Their correction of the full
    sample is shrunk if earlier ones did not last for weeks. Any other estimator is fitted on all
    the rows, with its targets moved to the latest level, and with two half-lives (two windows, if
    it takes no weights). These are stacked by their latest errors, in four to eight fits.

    ``explain`` adds ``full_sample_weight``, ``level_shift_weight`` (the weight of starts at which
    only the level, or the level and scale, change) and ``n_outliers``. No break is dated, so
    ``breaks_`` is empty.

    Parameters
    ----------
    sensitivity : float, default=1.0
        Multiplies the prior odds of a break; above 0 and below 100. More is quicker after a break,
        and costlier without one.
    robust : bool, default=True
        Whether outliers (errors beyond five standard deviations) count for less, and, for least
        squares, turbulent spells too.
    min_size : int, float or duration, optional
        No window in the forecast is shorter than this. Least squares needs no minimum; other
        estimators are by default fitted on ten rows or more.
    loss : "auto", str or callable, default="auto"
        The loss by which the candidates of an estimator other than least squares are judged.
        ``"auto"`` is the estimator's own: the quantile, absolute, Poisson, gamma and Tweedie
        objectives of scikit-learn, LightGBM and XGBoost are recognised, also inside a pipeline, a
        search or a target transformer. Any other counts as squared error.

    See Also
    --------
    PostBreak : Date the last break, and drop all earlier rows.
    skbreaks.plotting.plot_window_weights : Draw the rows' weights.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="adaptive").fit(None, load_nile())
    >>> model.predict(None).round()  # the mean of all rows is 919
    array([855.])
    >>> bool(model.explain(None)["full_sample_weight"].item() < 0.1)
    True
    """

    loss: str | Loss = "auto"  # for strategies that the first release pickled
    supports_panels = True

    def __init__(
        self,
        *,
        sensitivity: float = 1.0,
        robust: bool = True,
        min_size: Any = None,
        loss: str | Loss = "auto",
    ) -> None:
        self.sensitivity = sensitivity
        self.robust = robust
        self.min_size = min_size
        self.loss = loss

    def select(self, history: History) -> Selection | Choice:
        rows, settings = history.least_squares, self._settings(history)
        min_size = self._min_size(history)
        if min_size > history.n_periods:
            report_short_sample(self, f"min_size={min_size} rows", history, user_set=True)
        loss = resolve_loss(self.loss, history.estimator if rows is None else None, history.y)
        if rows is not None:
            online = weigh_updates(rows, history.time.bounds, settings, min_size)
            if online.is_warming_up:
                report_short_sample(self, _NEEDS, history, user_set=False)
            return online
        mixture = weigh_refits(
            history,
            loss=loss,
            sensitivity=settings.sensitivity,
            robust=settings.robust,
            min_size=min_size,
        )
        if mixture is None:
            report_short_sample(self, _NEEDS, history, user_set=False)
            return Selection(0, evidence=evidence(1.0, 0.0, 0))
        return mixture

    def _walk_forward(
        self, history: History, fitter: Fitter, folds: Folds, loss: Loss | None
    ) -> FoldForecasts | None:
        start, time = folds.train_start[0], history.time
        if not isinstance(fitter, LeastSquaresFitter) or (folds.train_start != start).any():
            return None
        if not (self.min_size is None or is_int(self.min_size)):
            return None  # a fraction or a duration differs from fold to fold
        stops, which = np.unique(folds.train_stop - start, return_inverse=True)
        min_size, first = self._min_size(history), time.first_row(start)
        if min_size > stops[0]:
            return None  # refitting raises the error
        rows = fitter.least_squares._replace(data=fitter.data[first:])
        bounds = None if time.bounds is None else time.bounds[start:] - first
        result = run(rows, bounds, self._settings(history), min_size, stops)
        if result.state.noise[0]["warm_up"] >= stops[0]:
            warn(
                f"Adaptive needs {_NEEDS}, but the first fold has n_samples={stops[0]}. It fits "
                "on all the rows until it has them.",
                ShortSampleWarning,
            )
        predictions = fitter.forecasts_of(folds, result.coef[which])
        if loss is None:
            return FoldForecasts(predictions)
        if loss is squared_error and not time.is_panel:
            in_sample = leading_ssr(rows.data, stops, result.coef) / stops
            return FoldForecasts(predictions, in_sample[which])
        return FoldForecasts(predictions, fitter.mean_losses(folds, result.coef[which], loss))

    def _min_size(self, history: History) -> int:
        return 0 if self.min_size is None else resolve_size("min_size", self.min_size, history.time)

    def _settings(self, history: History) -> Settings:
        return Settings(
            horizon=history.horizon,
            sensitivity=check_number("sensitivity", self.sensitivity, 0.0, _MOST_SENSITIVE),
            robust=bool(check_choice("robust", self.robust, (True, False))),
            penalty=getattr(history.least_squares, "penalty", 0.0),
        )
