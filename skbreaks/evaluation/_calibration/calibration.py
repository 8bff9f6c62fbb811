"""Rossi and Sekhposyan's test of the calibration of density forecasts."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.parallel import resample
from skbreaks._display.axes import DATA, FIT, finish, get_axes
from skbreaks._display.result import TestResult, headline
from skbreaks._distributions.moving_window import SimulatedDistribution
from skbreaks._numerics.statistics.uniformity import DISTANCES, Distances, MultiplierBootstrap
from skbreaks.evaluation._calibration.null import MAX_REFITS, METHODS, Draws, find_draws
from skbreaks.evaluation._calibration.pits import Pits, read_pits
from skbreaks.evaluation._common.guards import check_enough, check_imperfect

_NAMES = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises"}
_MULTIPLIER_DRAWS, _FEWEST_BLOCKS = 999, 3
_LEVELS = np.arange(101) / 100


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CalibrationResult(TestResult):
    """The outcome of :func:`calibration_test`: a ``TestResult`` with these further attributes.

    Attributes
    ----------
    curve : pandas.DataFrame
        For each nominal level from 0 to 1, the ``observed`` fraction of outcomes at or below that
        quantile of their forecast. ``lower`` and ``upper`` bound it at all levels at once, in 95%
        of calibrated samples.
    pit : pandas.Series
    horizon : int
    method : {"exact", "bootstrap", "location_scale", "multiplier"}
    n_resamples : int

    See Also
    --------
    calibration_test, skbreaks.TestResult
    """

    curve: pd.DataFrame
    pit: pd.Series
    horizon: int
    method: str
    n_resamples: int

    def _details(self) -> list[tuple[str, str]]:
        level = self.curve.index[np.argmax(np.abs(self.curve["observed"] - self.curve.index))]
        observed = self.curve.loc[level, "observed"]
        return [
            ("method", f"{self.method}, {self.n_resamples:,} draws"),
            ("forecasts", f"{len(self.pit)}, at horizon {self.horizon}"),
            ("largest gap", f"{observed:.0%} of the outcomes fell below the {level:.0%} quantile"),
        ]

    def plot(self, ax: Any = None) -> Any:
        """Draw the observed fractions against the nominal ones, and return the matplotlib Axes."""
        ax, (observed, lower, upper) = get_axes(ax), self.curve.to_numpy().T
        ax.fill_between(self.curve.index, lower, upper, color=DATA, alpha=0.3, label="95% band")
        ax.plot(self.curve.index, observed, color=FIT, label="observed")
        return finish(ax, headline(self), "fraction of outcomes below", "quantile of the forecast")


def calibration_test(
    pit: Any,
    *,
    statistic: str = "ks",
    horizon: int | None = None,
    method: str = "auto",
    n_resamples: int | None = None,
    block_size: int | None = None,
    target_lags: Mapping[Hashable, int] | None = None,
    simulator: Callable[[np.random.Generator], Any] | None = None,
    max_refits: int | None = MAX_REFITS,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CalibrationResult:
    """Test whether density forecasts are calibrated, at any horizon.

    Use it to check that 10% of the outcomes fell below the 10% quantile, and so on for every
    quantile: that is, that the probability integral transforms (PITs) are uniform. It takes the
    whole period at once, so faults of opposite sign in two spells can cancel.

    Parameters
    ----------
    pit : Backtest or array-like of shape (n,) or (n, d)
        Each forecast's distribution function at its outcome, in time order.
    statistic : {"ks", "cvm"}, default="ks"
        Kolmogorov-Smirnov, the largest gap between the PITs' distribution function and the uniform
        one; or Cramér-von Mises, the mean squared gap.
    horizon : int, optional
        How many periods ahead the forecasts are. A backtest and its ``pit`` know theirs; for other
        PITs the default is 1.
    method : {"auto", "exact", "bootstrap", "location_scale", "multiplier"}, default="auto"
        ``"multiplier"`` allows for dependent PITs, and ``"auto"`` takes it beyond one step ahead.
        Choose it also for a model that leaves serial correlation in its errors. The others, and
        ``"auto"`` at one step, are those of :func:`autocontour_test`.
    n_resamples : int, optional
        By default 999 for ``"multiplier"``, and otherwise as in :func:`autocontour_test`.
    block_size : int, optional
        For ``"multiplier"``. By default the cube root of the forecasts, plus ``horizon - 1``.
    target_lags, simulator, max_refits, n_jobs, progress
        As in :func:`autocontour_test`.
    random_state : int, Generator or RandomState, default=0

    Returns
    -------
    CalibrationResult

    See Also
    --------
    autocontour_test : Also tests independence, and finds when one-step forecasts failed.

    Notes
    -----
    The paper tests the densities as issued, so their estimation error counts against them. Given a
    backtest, this test allows for that error; pass ``backtest.pit`` for the paper's.

    References
    ----------
    Rossi and Sekhposyan (2019). Alternative tests for correct specification of conditional
    predictive densities. *Journal of Econometrics* 208.

    Examples
    --------
    The outcomes are twice as widely spread as the forecasts say:

    >>> import numpy as np
    >>> from scipy.stats import norm
    >>> from skbreaks.evaluation import calibration_test
    >>> result = calibration_test(norm.cdf(np.random.default_rng(0).normal(0, 2, 300)), horizon=4)
    >>> result.pvalue < 0.01, result.method
    (True, 'multiplier')
    """
    check_choice("statistic", statistic, DISTANCES)
    check_choice("method", method, ("auto", *METHODS, "multiplier"))
    pits = read_pits(pit, horizon)
    values = pits.series.to_numpy()
    check_enough(len(values), pits.horizon)
    if pits.source is not None:
        check_imperfect(pit)
    running = {"random_state": random_state, "n_jobs": n_jobs, "progress": progress}
    if method == "auto" and pits.horizon > 1 and simulator is None:
        method = "multiplier"
    if method == "multiplier":
        if simulator is not None or target_lags is not None:
            raise ValueError("simulator and target_lags belong to method='bootstrap', at one step.")
        found = _multiplier_draws(pits, n_resamples, block_size, running)
    elif block_size is not None:
        raise ValueError("block_size belongs to method='multiplier': pass it too.")
    elif pits.horizon > 1 and simulator is None:
        raise ValueError(
            f"method={method!r} needs independent PITs, but forecasts with horizon={pits.horizon} "
            "overlap. Leave method='auto'."
        )
    else:
        options = method, n_resamples, target_lags, simulator, max_refits
        found = find_draws(pits, Distances(), *options, **running)

    which = DISTANCES.index(statistic)
    value = float(Distances().values(values[None])[0, 0, which])
    null = SimulatedDistribution(found.values[:, 0, which].copy())
    width = SimulatedDistribution(found.values[:, 0, 0]).critical_value(0.05) / np.sqrt(len(values))
    curve = {
        "observed": np.searchsorted(np.sort(values), _LEVELS, "right") / len(values),
        "lower": np.maximum(_LEVELS - width, 0.0),
        "upper": np.minimum(_LEVELS + width, 1.0),
    }
    return CalibrationResult(
        name=f"Calibration test (Rossi-Sekhposyan, {_NAMES[statistic]})",
        null="the density forecasts are calibrated: their PITs are uniform",
        alternative="some quantile is exceeded too often or too seldom",
        statistic=value,
        pvalue=null.pvalue(value),
        critical_values=null.critical_values(),
        null_distribution=null.draws,
        curve=pd.DataFrame(curve, pd.Index(_LEVELS, name="level")),
        pit=pits.series,
        horizon=pits.horizon,
        method=found.method,
        n_resamples=len(null.draws),
        notes=found.notes,
    )


def _multiplier_draws(pits: Pits, n_resamples: Any, block_size: Any, running: Any) -> Draws:
    n_pits = len(pits.series)
    size = int(n_pits ** (1 / 3) + 1e-9) + pits.horizon - 1
    if block_size is not None:
        size = check_int("block_size", block_size, pits.horizon)
        if size * _FEWEST_BLOCKS > n_pits:
            raise ValueError(
                f"block_size is {size}, but the {n_pits} PITs must hold {_FEWEST_BLOCKS} blocks."
            )
    count = _MULTIPLIER_DRAWS if n_resamples is None else check_int("n_resamples", n_resamples)
    draw = MultiplierBootstrap(pits.series.to_numpy(), size, pits.variance_factor)
    values = resample(draw, count, prefer="threads", **running)
    return Draws(np.array(values)[:, None], "multiplier", pits.notes)
