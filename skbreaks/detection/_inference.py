"""What the tests for constant coefficients share: their input, their p-values and their result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbreaks._base.arguments import check_choice, check_int
from skbreaks._base.horizon import recorded_horizon
from skbreaks._base.limits import LimitError
from skbreaks._display.result import TestResult
from skbreaks._distributions.moving_window import SimulatedDistribution
from skbreaks._distributions.sequential import resample_until
from skbreaks._numerics.autoregression import autoregression
from skbreaks._numerics.long_run import check_lags
from skbreaks.detection._break_design import BreakDesign, trimmed_dates
from skbreaks.detection._break_scan import best_break, hac_lags
from skbreaks.exceptions import HorizonWarning, InsufficientDataError, SkbreaksWarning, warn

NOT_FOR_PANELS = (
    "This test takes each row for a new period, so it would mistake one shock that is common to "
    "the series for a break. BaiPerron(n_breaks='robust') and breakdown_test allow for that."
)
METHODS = ("auto", "corrected", "asymptotic", "bootstrap")

# With fewer rows for each coefficient in the shortest regime, a robust covariance is so noisy
# that the tables reject too often. A kernel estimate is also biased down, and that fades slowly.
_ROWS_FOR_TABLES = {"classic": 0, "regime": 100, "hc0": 100, "hc3": 100, "hac": 1000}
_AUTO_STEPS = 5e10  # the most work that "auto" spends on a bootstrap: some tens of seconds


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StabilityResult(TestResult):
    """The outcome of a test for constant coefficients.

    Attributes
    ----------
    cov : str
        The covariance.
    method : str
        Where the p-value came from.
    resamples : ndarray of shape (n_resamples,) or None
        Another name for ``null_distribution``.
    n_resamples : int
        Zero without a bootstrap.

    See Also
    --------
    skbreaks.TestResult : The fields of every test.
    """

    cov: str
    method: str
    resamples: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "null_distribution", self.resamples)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"null_distribution": state.get("resamples"), **state})

    @property
    def n_resamples(self) -> int:
        return 0 if self.resamples is None else len(self.resamples)

    def _details(self) -> list[tuple[str, str]]:
        count = f", {self.n_resamples} resamples" if self.n_resamples else ""
        return [("covariance", self.cov), ("method", self.method + count)]


@dataclass(frozen=True)
class Inference:
    """How to get a p-value: the arguments ``method`` to ``progress`` of a test."""

    method: str
    n_resamples: int
    random_state: Any
    n_jobs: int | None = None
    progress: bool = False

    def choose(self, tables_hold: bool, steps: float, methods: tuple[str, ...] = METHODS) -> str:
        """The method to use. "auto" is the first one after it in ``methods``, or the bootstrap.

        ``steps`` is the work that one statistic takes.
        """
        check_int("n_resamples", self.n_resamples)
        if check_choice("method", self.method, methods) != "auto":
            return self.method
        if tables_hold:
            return methods[1]
        if steps * self.n_resamples <= _AUTO_STEPS:
            return "bootstrap"
        warn(
            "With this covariance the tabulated p-value may be too small, and the bootstrap that "
            "would mend it may take minutes. Pass method='bootstrap' to run it, or "
            f"method={methods[1]!r} to accept the tables.",
            SkbreaksWarning,
        )
        return methods[1]

    def bootstrap(
        self,
        statistic: Callable[[BreakDesign], Any],
        design: BreakDesign,
        residuals: np.ndarray,
        cov: str,
        observed: float = np.inf,
        stop_above: float | None = None,
    ) -> np.ndarray:
        """The statistic on Hansen's (2000) fixed-regressor resamples, one in each row.

        The target is the ``residuals`` of the null model with random signs. With "hac", the signs
        go to the shocks of an autoregression that is fitted to them. It stops once the
        p-value of ``observed`` is sure to exceed ``stop_above``.
        """
        from scipy.signal import lfilter  # slow to import, and seldom needed

        polynomial = autoregression(residuals) if cov == "hac" else np.ones(1)
        shocks = lfilter(polynomial, [1.0], residuals)

        def draw(rng: np.random.Generator) -> Any:
            data, signs = design.data.copy(), 2 * rng.integers(2, size=len(shocks)) - 1
            data[:, -1] = lfilter([1.0], polynomial, signs * shocks)
            return statistic(BreakDesign(data, design.breaking))

        running: Any = {name: vars(self)[name] for name in ("random_state", "n_jobs", "progress")}
        return resample_until(draw, observed, self.n_resamples, stop_above=stop_above, **running)


def tables_hold(cov: str, shortest_regime: float, coefficients: int) -> bool:
    """Whether a Wald statistic with this covariance is near enough to its tabulated limit."""
    return shortest_regime >= _ROWS_FOR_TABLES[cov] * coefficients


def judge_resampled(statistic: float, draws: np.ndarray) -> dict[str, Any]:
    """The fields of a result that follow from a statistic and its resamples."""
    null = SimulatedDistribution(draws)
    return {
        "statistic": float(statistic),
        "pvalue": null.pvalue(statistic),
        "pvalue_is_bound": null.is_beyond(statistic),
        "critical_values": null.critical_values(),
        "resamples": draws,
    }


@contextmanager
def beyond_tables() -> Iterator[None]:
    """Add the remedy to a table's error."""
    try:
        yield
    except LimitError as error:
        raise LimitError(f"{error} Pass method='bootstrap', which has no such limit.") from None


def overlap(cov: str, X: Any, y: Any) -> int:
    """The horizon that ``make_lagged`` recorded, with a warning if ``cov`` ignores it."""
    horizon = recorded_horizon(X, y) or 1
    if horizon > 1 and cov != "hac":
        warn(
            f"The data were lagged for horizon={horizon}, so neighbouring errors overlap, and with "
            f"cov={cov!r} the test finds breaks that are not there. Pass cov='hac'.",
            HorizonWarning,
        )
    return horizon


def newey_west_lags(
    design: BreakDesign, cov: str, lags: Any, horizon: int, breaks: np.ndarray | None = None
) -> int:
    """The lags of a covariance: none unless it is "hac".

    Andrews' rule reads the residuals of the fit with ``breaks``, or with the best single break.
    """
    if check_lags(lags) != "auto":
        if cov != "hac":
            raise ValueError(f"lags={lags} applies only to cov='hac'; got cov={cov!r}.")
        return min(int(lags), len(design) - 1)
    if cov != "hac":
        return 0
    if breaks is None:
        breaks = best_break(design, trimmed_dates(design, 0.15))
    return hac_lags(design, breaks, horizon)


def check_identified(df: int) -> int:
    """Return the number of changes that the rows identify, unless it is zero."""
    if not df:
        raise InsufficientDataError(
            "No change is identified: on one side of each break date, the breaking columns are "
            "zero or repeat the other columns. Let other coefficients break."
        )
    return df


def count_of(number: int, thing: str) -> str:
    """A number with its noun."""
    return f"{number} {thing}{'' if number == 1 else 's'}"
