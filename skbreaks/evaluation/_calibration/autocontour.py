"""González-Rivera and Sun's tests of density forecasts in unstable environments."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._numerics.statistics.autocontours import AGGREGATES, Statistic
from skbreaks.evaluation._calibration.null import MAX_REFITS, find_null
from skbreaks.evaluation._calibration.pits import (
    check_contours,
    make_battery,
    make_statistic,
    one_step_pits,
)
from skbreaks.evaluation._calibration.result import AutocontourResult, fractions_table, peak_of

_SYMBOLS = {"z": "|z|", "contours": "C", "lags": "L"}


def autocontour_test(
    pit: Any,
    *,
    statistic: str = "contours",
    aggregate: str = "sup",
    window: int | float = 1 / 3,
    lag: int = 1,
    contour: float = 0.5,
    contours: Any = None,
    method: str = "auto",
    n_resamples: int | None = None,
    target_lags: Mapping[Hashable, int] | None = None,
    simulator: Callable[[np.random.Generator], Any] | None = None,
    max_refits: int | None = MAX_REFITS,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> AutocontourResult:
    """Test whether one-step density forecasts were right, and stayed right.

    Use it to learn whether, when and in which part of the distribution they failed. Right forecasts
    have independent uniform PITs, so the fraction a of the pairs ``(u[t], u[t - lag])`` lies in the
    contour of level a, the square ``[0, sqrt(a)]²``. The test compares the two on every window.

    Parameters
    ----------
    pit : Backtest or array-like of shape (n,) or (n, d)
        Each forecast's distribution function at its outcome, in time order. With d variables, each
        column is conditional on those before it.
    statistic : {"contours", "z", "lags"}, default="contours"
        C takes all of ``contours`` at one lag. z takes one ``contour`` at one lag. L takes one
        ``contour`` at lags 1 to ``lag``.
    aggregate : {"sup", "ave"}, default="sup"
        The largest value over the windows suits a short failure, and the mean a lasting one.
    window : int or float, default=1/3
        A number of PITs, or a fraction of them. 1.0 tests the whole sample at once.
    lag : int, default=1
    contour : float, default=0.5
    contours : array-like, optional
        By default the paper's 13: 1%, 5%, 10%, 20%, ..., 90%, 95% and 99%.
    method : {"auto", "exact", "asymptotic", "bootstrap", "location_scale"}, default="auto"
        ``"exact"`` simulates as many uniform PITs. ``"asymptotic"`` uses the limit, which
        rejects too often in short windows. Both ignore that the densities were estimated.
        ``"bootstrap"`` simulates y from the fitted model and repeats the backtest, so it needs a
        ``DensityRegressor``'s backtest, or ``simulator``. ``"location_scale"`` backtests least
        squares on normal noise with the same folds, and refits no model of yours. ``"auto"`` is
        ``"exact"`` for bare PITs, or if the forecasts number at most a tenth of the training rows.
        Otherwise it is ``"bootstrap"`` for least squares, and ``"location_scale"`` for the rest.
    n_resamples : int, optional
        By default 9,999 for ``"exact"`` (1,999 beyond 10,000 PITs), and otherwise 499.
    target_lags : dict, optional
        For the bootstrap: each column of X that holds a lag of y, and how many rows back it reads.
        These are rebuilt from the simulated y, and all others are held fixed. It is required unless
        X came from ``make_lagged``; ``{}`` says that there are none.
    simulator : callable, optional
        For the bootstrap of any other model. ``simulator(rng)`` draws data from the fitted model
        with that NumPy generator, refits, and returns PITs shaped like ``pit``.
    max_refits : int or None, default=100_000
        The bootstrap raises beyond this many refits, unless the model is plain least squares.
    random_state : int, Generator or RandomState, optional
        Without it ``"auto"`` and ``"exact"`` use a fixed seed, so that they are repeatable.
    n_jobs : int, optional
    progress : bool, default=False
        Show a tqdm bar.

    Returns
    -------
    AutocontourResult

    See Also
    --------
    calibration_test : Tests the PITs' distribution alone, at any horizon.

    Notes
    -----
    The statistics are those of Propositions 1 to 3 of the paper.

    References
    ----------
    González-Rivera and Sun. Density forecast evaluation in unstable environments. *International
    Journal of Forecasting*. doi:10.1016/j.ijforecast.2016.10.003.

    Examples
    --------
    The outcomes' spread doubles in rows 200 to 299, and the forecasts do not follow.

    >>> from skbreaks.evaluation import autocontour_test
    >>> import numpy as np
    >>> from scipy.stats import norm
    >>> spread = np.repeat([1, 1, 2, 1], 100)
    >>> pit = norm.cdf(np.random.default_rng(0).normal(scale=spread))
    >>> result = autocontour_test(pit, window=100, n_resamples=999)
    >>> result.pvalue, round(result.peak_window[0], -2)
    (0.001, 200)
    """
    check_choice("aggregate", aggregate, AGGREGATES)
    chosen, given = make_statistic(statistic, lag, contour, contours), one_step_pits(pit)
    pits = given.series
    battery = make_battery([chosen], window, len(pits))
    null = find_null(
        given,
        battery,
        method=method,
        n_resamples=n_resamples,
        target_lags=target_lags,
        simulator=simulator,
        max_refits=max_refits,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
    )
    values, distribution = pits.to_numpy(), null.distribution(0, aggregate)
    ((path,),) = battery.paths(values[None])
    value = float(path.max() if aggregate == "sup" else path.mean())
    start, stop = peak_of(path), peak_of(path) + battery.window
    return AutocontourResult(
        name=f"Autocontour test ({aggregate} {_SYMBOLS[statistic]})",
        null="the density forecasts are right throughout: their PITs are independent and uniform",
        alternative="they are wrong in some window",
        statistic=value,
        pvalue=distribution.pvalue(value),
        pvalue_is_bound=null.draws is None and distribution.is_beyond(value),
        critical_values=distribution.critical_values(),
        path=pd.Series(path, pits.index[battery.window - 1 :], name=_SYMBOLS[statistic]),
        aggregate=aggregate,
        window=battery.window,
        peak_window=(start, stop),
        peak_shares=fractions_table(values[start:stop], chosen),
        pit=pits,
        method=null.method,
        n_resamples=None if null.draws is None else len(null.draws),
        null_distribution=None if null.draws is None else distribution.draws.copy(),
        notes=null.notes,
    )


def autocontour_table(
    pit: Any,
    *,
    window: int | float = 1 / 3,
    max_lag: int = 5,
    contour: float = 0.5,
    contours: Any = None,
    method: str = "auto",
    n_resamples: int | None = None,
    target_lags: Mapping[Hashable, int] | None = None,
    simulator: Callable[[np.random.Generator], Any] | None = None,
    max_refits: int | None = MAX_REFITS,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run the whole battery of autocontour tests, on one set of draws.

    Use it after :func:`autocontour_test` rejects, to see which contours and lags are behind that.
    Each p-value is that of its own test, so among so many a few are small by chance.

    Parameters
    ----------
    pit : Backtest or array-like of shape (n,) or (n, d)
    window : int or float, default=1/3
    max_lag : int, default=5
        C and z are computed at each lag up to this, and L on lags 1 to 2, 1 to 3, and so on.
    contour : float, default=0.5
        The level for L.
    contours : array-like, optional
        The levels for C, each of which also gets a z. By default the paper's 13.
    method, n_resamples, target_lags, simulator, max_refits, random_state, n_jobs, progress
        As in :func:`autocontour_test`.

    Returns
    -------
    pandas.DataFrame
        One row a test. ``statistic``, ``aggregate``, ``lag`` and ``contour`` (NaN for C) name it.
        Then come its ``value``, ``pvalue``, ``critical_value`` at 5%, and the first and last label
        of its peak window, ``peak_start`` and ``peak_end``. ``attrs["notes"]`` has the notes.

    See Also
    --------
    autocontour_test : One of these tests.

    References
    ----------
    González-Rivera and Sun. Density forecast evaluation in unstable environments. *International
    Journal of Forecasting*. doi:10.1016/j.ijforecast.2016.10.003.

    Examples
    --------
    >>> from skbreaks.evaluation import autocontour_table
    >>> import numpy as np
    >>> pit = np.random.default_rng(0).random(150) ** 3
    >>> table = autocontour_table(pit, max_lag=2, n_resamples=99)
    >>> table[["statistic", "aggregate", "lag", "pvalue"]].head(3)
      statistic aggregate  lag  pvalue
    0  contours       sup    1    0.01
    1  contours       ave    1    0.01
    2  contours       sup    2    0.01
    """
    lags, levels = range(1, check_int("max_lag", max_lag) + 1), check_contours(contours)
    middle, given = (check_number("contour", contour),), one_step_pits(pit)
    pits = given.series
    statistics = [
        *(Statistic("contours", (lag,), levels) for lag in lags),
        *(Statistic("lags", tuple(lags[:lag]), middle) for lag in lags[1:]),
        *(Statistic("z", (lag,), (level,)) for lag in lags for level in levels),
    ]
    battery = make_battery(statistics, window, len(pits))
    null = find_null(
        given,
        battery,
        method=method,
        n_resamples=n_resamples,
        target_lags=target_lags,
        simulator=simulator,
        max_refits=max_refits,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
    )
    rows, peaks = [], []
    for number, (path,) in enumerate(battery.paths(pits.to_numpy()[None])):
        each = statistics[number]
        level = np.nan if each.kind == "contours" else each.contours[0]
        for aggregate, value in zip(AGGREGATES, (path.max(), path.mean()), strict=True):
            distribution = null.distribution(number, aggregate)
            decision = value, distribution.pvalue(value), distribution.critical_value(0.05)
            rows.append((each.kind, aggregate, each.lags[-1], level, *decision))
            peaks.append(peak_of(path))
    names = ["statistic", "aggregate", "lag", "contour", "value", "pvalue", "critical_value"]
    table, labels = pd.DataFrame(rows, columns=names), pits.index.to_flat_index()
    table["peak_start"], table["peak_end"] = labels[peaks], labels[battery.window - 1 :][peaks]
    table.attrs["notes"] = null.notes
    return table
