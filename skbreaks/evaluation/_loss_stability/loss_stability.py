"""Perron and Yamamoto's tests for changes in forecast performance."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.horizon import warn_if_shorter
from skbreaks._base.losses import Loss, get_loss
from skbreaks._base.parallel import get_generator
from skbreaks._base.sample import Sample, check_sample
from skbreaks._distributions.sequential import check_stop_above
from skbreaks._fitting import is_least_squares, make_fitter
from skbreaks.evaluation._backtesting.absent import present_source
from skbreaks.evaluation._backtesting.result import Source
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._common.resampling import check_block_size
from skbreaks.evaluation._loss_stability.bootstrap import bootstrap_inference
from skbreaks.evaluation._loss_stability.notes import FROZEN, asymptotic_notes, edge_notes
from skbreaks.evaluation._loss_stability.plan import Options
from skbreaks.evaluation._loss_stability.result import LossStabilityResult
from skbreaks.evaluation._loss_stability.scan import Peak, Scan
from skbreaks.exceptions import InsufficientDataError
from skbreaks.forecasting._frozen import holds_frozen
from skbreaks.forecasting._wrappers import own_time

_NO_PANELS = (
    "loss_stability_test needs one series, since its resamples rebuild that series' past. Test "
    "each series, or use breakdown_test, which takes a panel."
)


def loss_stability_test(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    statistic: str = "tlud",
    scheme: str = "fixed",
    horizon: int = 1,
    time: Hashable = None,
    loss: str | Loss = "squared_error",
    robust: bool = True,
    method: str = "bootstrap",
    trim: float = 0.1,
    max_breaks: int = 5,
    train_sizes: tuple[Any, Any] | None = None,
    in_sample: str = "auto",
    overfit_correction: bool = False,
    n_folds: int = 5,
    test_size: int | float | str = "auto",
    max_splits: int | str | None = "auto",
    max_dates: int | None = 500,
    n_resamples: int = 199,
    stop_above: float | None = None,
    bootstrap: str = "auto",
    block_size: int | float | str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> LossStabilityResult:
    """Test whether a model's loss ever changed, and date the changes (Perron and Yamamoto, 2018).

    Use it when you do not know from which date to judge the model. It tries many splits into
    training and test rows, and looks for shifts, up or down, in the mean of each one's losses.

    Parameters
    ----------
    estimator : regressor or None
        It is cloned, never fitted itself. None is least squares.
    X : array-like or None
        None means an intercept alone.
    y : array-like
    statistic : {"tlud", "tlsw", "dsw", "sgr"}, default="tlud"
        Total-loss UDmax (TLUD) looks for up to ``max_breaks`` shifts in the training and test
        losses together, and total-loss sup-Wald (TLSW) for one. Double sup-Wald (DSW) looks for one
        shift in the test losses. Sup Giacomini-Rossi (SGR) is the largest absolute breakdown
        statistic. Only TLUD and DSW keep their power against large shifts that reverse.
    scheme : {"fixed", "rolling", "recursive"}, default="fixed"
        The fixed scheme has the most power: a model that is refitted hides a change by adapting.
    horizon : int, default=1
        Row t is forecast from rows up to ``t - horizon``.
    time : column name, optional
        The column of X that holds the dates, if the index does not.
    loss : str or callable, default="squared_error"
        Also ``"absolute_error"``, a ``Linex`` or ``Pinball``, or ``f(y_true, y_pred)`` that returns
        one loss a row.
    robust : bool, default=True
        Allow for serial correlation of the losses within regimes, by the Bartlett kernel with
        Andrews' bandwidth.
    method : {"bootstrap", "asymptotic"}, default="bootstrap"
        The bootstrap shuffles blocks and recomputes everything, refits included. The paper's
        asymptotic p-values are quicker, but too small with a few hundred rows.
    trim : float, default=0.1
        The shortest regime, as a fraction of the losses: from 0.01 to 0.45. Asymptotic TLUD needs
        at least 0.03, and at most 9 breaks.
    max_breaks : int, default=5
        For TLUD. It is cut to what ``trim`` leaves room for.
    train_sizes : pair, optional
        The first and the last split: each a number of training rows, a fraction of the rows, or the
        label of the last training row. By default the paper's (0.15, 0.85); (0.2, 0.4) for DSW and
        (0.2, 0.8) for SGR. That default is raised to five rows a coefficient, or 20 to cross-fit,
        so that the first fit sees a whole year of seasonal data, and 30% of a trend.
    in_sample : {"auto", "plain", "cross_fit"}, default="auto"
        ``"plain"`` is the paper's training loss, which for a flexible learner jumps at the split
        even on stable data. ``"cross_fit"`` forecasts each contiguous fold of the training rows
        from the others, with the horizon as a gap. ``"auto"`` cross-fits, except for least squares
        with at least five training rows a coefficient.
    overfit_correction : bool, default=False
        Subtract from the forecasts' losses the advantage that least squares has on its training
        rows, under squared error. It helps the asymptotic p-value; the bootstrap does not need it.
    n_folds : int, default=5
    test_size : int, float or "auto", default="auto"
        Rows forecast from each rolling or recursive fit. ``"auto"`` is 1 for least squares, and a
        tenth of the rows for other estimators, or for SGR with any but the plain squared error.
    max_splits : int, "auto" or None, default="auto"
        Try at most so many evenly spaced splits; None is all. ``"auto"`` is all for least squares
        on a few hundred rows, falling to 10 on long or wide data. For other estimators it is as
        many as 30 fits allow, and at least 5.
    max_dates : int or None, default=500
        TLUD dates its shifts on a grid of at most so many rows. None is exact at any length.
    n_resamples : int, default=199
        Each costs as much as the statistic itself.
    stop_above : float, optional
        Stop resampling once the p-value is sure to exceed this level, such as 0.05. Decisions at
        that level or below stay as they are, and larger p-values become rough.
    bootstrap : {"auto", "rows", "residuals"}, default="auto"
        Shuffle whole rows; or keep X in its order, shuffle the residuals of a regression, and
        rebuild the columns that depend on past y. ``"auto"`` takes the residuals if a column trends
        or is persistent, or if dated rows show a yearly cycle.
    block_size : int, float or "auto", default="auto"
        ``"auto"`` is the cube root of the rows. It grows with the horizon and with the serial
        correlation of the losses within regimes, up to an eighth of the rows.
    random_state : int, Generator or RandomState, optional
        Seeds the resamples. A random estimator needs a seed of its own too.
    n_jobs : int, optional
        Parallel resamples. The result does not depend on it.
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    LossStabilityResult

    See Also
    --------
    breakdown_test : Judge a model from a date that you know.

    Notes
    -----
    An early fit must extrapolate a persistent predictor, so its loss grows although the relation is
    stable. The residual bootstrap allows for that, at a cost in power which a later start, such as
    ``train_sizes=(0.3, 0.85)``, wins back in part. The result's ``notes`` say where it falls short.

    References
    ----------
    Perron and Yamamoto (2018). Testing for changes in forecasting performance. Working paper.

    Examples
    --------
    The noise is four times as large from row 60 to row 99:

    >>> import numpy as np
    >>> from skbreaks.evaluation import loss_stability_test
    >>> y = np.random.default_rng(0).normal(size=160) * np.repeat([1, 4, 1], [60, 40, 60])
    >>> result = loss_stability_test(None, None, y, loss="absolute_error", random_state=0)
    >>> result.pvalue
    0.005
    >>> result.regimes.round(1)
       first  last  n_losses  mean_loss
    0      0    60        61        0.8
    1     61    99        39        3.6
    2    100   159        60        0.8
    """
    check_choice("method", method, ("bootstrap", "asymptotic"))
    check_choice("bootstrap", bootstrap, ("auto", "rows", "residuals"))
    n_resamples, stop_above = check_int("n_resamples", n_resamples), check_stop_above(stop_above)
    rng = get_generator(random_state)
    options = Options(
        statistic=statistic,
        scheme=scheme,
        horizon=horizon,
        loss=get_loss(loss),
        robust=robust,
        trim=trim,
        max_breaks=max_breaks,
        train_sizes=train_sizes,
        in_sample=in_sample,
        overfit_correction=overfit_correction,
        n_folds=n_folds,
        test_size=test_size,
        max_splits=max_splits,
        max_dates=max_dates,
    )
    time = own_time(estimator) if time is None else time
    whole = check_sample(X, y, numeric=is_least_squares(estimator), time=time, panel=_NO_PANELS)
    (estimator, sample, *_), positions = present_source(Source(estimator, whole))
    warn_if_shorter(horizon, "loss_stability_test", X, y)
    fitter = make_fitter(estimator, sample)
    predictors = Predictors.of(sample)
    scan = options.scan(fitter, predictors, 1 + n_resamples * (method == "bootstrap"))
    block = check_block_size(block_size, sample.time)
    limit = scan.limit_distribution() if method == "asymptotic" else None

    peak = scan.run(fitter)
    if peak is None:
        raise InsufficientDataError(
            "The losses are constant at every split, as they are when the fit is perfect. So their "
            "variance is zero, and there is nothing to test."
        )
    inference: dict[str, Any]
    if limit is not None:
        inference = {
            **limit.judge(peak.value),
            **dict.fromkeys(["resampled_statistics", "block_size", "bootstrap"]),
            "notes": asymptotic_notes(predictors),
        }
    else:
        inference = bootstrap_inference(
            scan,
            fitter,
            peak,
            predictors,
            block,
            bootstrap,
            n_resamples=n_resamples,
            stop_above=stop_above,
            random_state=rng,
            n_jobs=n_jobs,
            progress=progress,
        )
    inference["notes"] += (FROZEN,) * holds_frozen(estimator)
    inference["notes"] += edge_notes(scan, peak, inference["pvalue"])
    return LossStabilityResult(
        name=f"Loss stability test (Perron-Yamamoto {statistic.upper()})",
        null="the expected loss is the same at every date",
        alternative="it changed at least once",
        method=method,
        **inference,
        **_findings(scan, peak, whole, positions),
    )


def _findings(scan: Scan, peak: Peak, sample: Sample, positions: np.ndarray) -> dict[str, Any]:
    """The result's fields that describe the splits, and the losses at the best one."""
    splits, is_dsw = scan.splits, scan.statistic == "dsw"
    train_size, rows = int(splits.train_sizes[peak.split]), positions[splits.rows_of(peak.split)]
    edges = peak.edges
    regimes = {
        "first": sample.labels(rows[edges[:-1]]).to_flat_index(),
        "last": sample.labels(rows[edges[1:] - 1]).to_flat_index(),
        "n_losses": np.diff(edges),
        "mean_loss": np.add.reduceat(peak.losses, edges[:-1]) / np.diff(edges),
    }
    tested = slice(edges[0], None)
    return {
        "path": pd.Series(
            peak.path, sample.labels(positions[splits.train_sizes - 1]), name=scan.statistic
        ),
        "breaks": rows[edges[1:-1]],
        "break_labels": sample.labels(rows[edges[1:-1]]),
        "regimes": pd.DataFrame(regimes),
        "losses": pd.Series(peak.losses[tested], sample.labels(rows[tested]), name="loss"),
        "train_size": train_size,
        "scheme": splits.scheme,
        "in_sample": None if is_dsw else "plain" if splits.n_folds is None else "cross_fit",
        "test_size": None if splits.scheme == "fixed" else splits.test_size,
    }
