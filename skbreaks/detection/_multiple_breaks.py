"""Bai and Perron's tests for several breaks at unknown dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.sample import check_sample
from skbreaks._display.text import format_pvalue
from skbreaks._distributions.stability import (
    WEIGHT_LEVELS,
    double_max_distribution,
    sup_f_distribution,
)
from skbreaks._distributions.table import LEVELS
from skbreaks._time.dates import format_label
from skbreaks.detection._break_design import BreakDesign, break_design, candidate_dates
from skbreaks.detection._break_scan import scan_breaks
from skbreaks.detection._dating.partition import Grid, Partition, search_partitions
from skbreaks.detection._dating.rows import DatingRows
from skbreaks.detection._inference import (
    NOT_FOR_PANELS,
    Inference,
    StabilityResult,
    beyond_tables,
    check_identified,
    count_of,
    judge_resampled,
    overlap,
)
from skbreaks.detection._known_breaks import NO_BREAKS, fit_breaks
from skbreaks.detection._sup_f import COVARIANCES, SupF, rejects

_NAMES = {"udmax": "UDmax", "wdmax": "WDmax"}
_Outcomes = dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MultipleBreakResult(StabilityResult):
    """The outcome of ``multiple_break_test``.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each of supF(k), UDmax, WDmax and supF(l+1|l), with its ``statistic``,
        ``pvalue``, ``pvalue_is_bound`` and critical values. A supF(l+1|l) is left out if no regime
        has room for another break.
    n_breaks : int
        Zero if the test does not reject at ``alpha``. Otherwise the first l, from 1, for which
        supF(l+1|l) does not.
    breaks : ndarray of int
        The first row of each of those regimes.
    break_labels : pandas.Index
    breaks_by_count : dict
        Each number of breaks, to its best dates.
    df : int
        The number of coefficients that change at a break.

    See Also
    --------
    multiple_break_test, StabilityResult
    """

    table: pd.DataFrame
    n_breaks: int
    breaks: np.ndarray
    break_labels: pd.Index
    breaks_by_count: dict[int, np.ndarray]
    df: int

    def _details(self) -> list[tuple[str, str]]:
        tests = [
            (name, f"{value:.4g}, p-value {format_pvalue(pvalue, is_bound=is_bound)}")
            for name, value, pvalue, is_bound, *_ in self.table.itertuples()
        ]
        chosen = ", ".join(map(format_label, self.break_labels)) or "none"
        return [("breaks", chosen), *tests, *super()._details()]


def multiple_break_test(
    X: Any,
    y: Any,
    *,
    max_breaks: int = 5,
    trim: float = 0.15,
    statistic: str = "udmax",
    alpha: float = 0.05,
    cov: str = "classic",
    prewhiten: bool = True,
    breaking: Any = "all",
    fit_intercept: bool = True,
    step: int = 1,
    method: str = "auto",
    n_resamples: int = 499,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = False,
) -> MultipleBreakResult:
    """Test whether a linear regression has breaks, and how many.

    Use it where there may be several: a change that is later undone can hide from a test for one.
    supF(k) is the Wald statistic at the k least-squares dates, divided by k. UDmax is the largest
    of them, and WDmax the largest once they are weighted to have equal critical values.
    supF(l+1|l) is the largest supF(1) within the regimes that l breaks leave.

    Parameters
    ----------
    X : array-like of shape (n_rows, n_features) or None
    y : array-like of shape (n_rows,)
    max_breaks : int, default=5
        It is cut to what fits. The tables reach 9.
    trim : float, default=0.15
        The least fraction of the rows in a regime; the tables reach down to 0.03.
    statistic : {"udmax", "wdmax"}, default="udmax"
        The test of no break that leads the result. The others are in its ``table``.
    alpha : float, default=0.05
        The level at which ``n_breaks`` is chosen. The nearest of 0.1, 0.05 and 0.01 sets WDmax's
        weights.
    cov : {"classic", "regime", "hc0", "hc3", "hac"}, default="classic"
        "regime" gives the errors a new variance in each regime. "hac" is Bai and Perron's: a
        quadratic spectral estimate within each regime.
    prewhiten : bool, default=True
        Whether "hac" first filters the scores by a VAR(1).
    breaking, fit_intercept, step
        As in ``BaiPerron``.
    method, n_resamples, random_state, n_jobs, progress
        As in ``sup_wald_test``.

    Returns
    -------
    MultipleBreakResult

    See Also
    --------
    BaiPerron : Date the breaks.
    sup_wald_test : Test for one break.

    References
    ----------
    Bai and Perron (1998). Estimating and testing linear models with multiple structural changes.
    *Econometrica* 66.

    Bai and Perron (2003). Computation and analysis of multiple structural change models. *Journal
    of Applied Econometrics* 18.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> result = multiple_break_test(None, load_nile(), max_breaks=2)
    >>> result.breaks, result.table["statistic"].round(1).to_dict()
    (array([28]), {'supF(1)': 75.9, 'supF(2)': 40.0, 'UDmax': 75.9, 'WDmax': 75.9,
    'supF(2|1)': 2.9})
    """
    leading = _NAMES[check_choice("statistic", statistic, _NAMES)]
    check_choice("cov", cov, COVARIANCES)
    check_choice("prewhiten", prewhiten, (True, False))
    alpha = check_number("alpha", alpha)
    level = min(WEIGHT_LEVELS, key=lambda each: abs(each - alpha))
    sample = check_sample(X, y, panel=NOT_FOR_PANELS)
    design, n = break_design(sample, breaking, fit_intercept), len(sample)
    overlap(cov, X, y)
    size = int(candidate_dates(design, trim)[0])
    grid = Grid(n, size, size, check_int("step", step))
    if not grid.most_breaks:
        raise ValueError(f"step={step} leaves no date from row {size} to row {n - size}.")
    most = min(check_int("max_breaks", max_breaks), grid.most_breaks)
    df = check_identified(int(scan_breaks(design, grid.room(NO_BREAKS)).df.max()))
    inference = Inference(method, n_resamples, random_state, n_jobs, progress)
    tests = SupF(grid, cov, inference, prewhiten)
    width = design.data.shape[1]
    passes = 1 if design.all_break else 3 * most
    method = tests.method(design, passes * n * width**2 * (n / step + 4 * most**3))

    fits = [
        fit for fit in search_partitions(DatingRows.of_series(design), most, grid) if fit.rank < n
    ]
    values = np.array([tests.statistic(design, fit.breaks) for fit in fits[1:]])
    if method == "bootstrap":
        outcomes = _resampled(tests, design, values, level)
    else:
        with beyond_tables():
            outcomes = _tabulated(values, fits, df, grid, level, method == "corrected")
    count = int(rejects(outcomes[leading], alpha))
    for known, fit in enumerate(fits[1:-1], 1):
        if outcome := tests.next_break(design, fit.breaks, method):
            outcomes[f"supF({known + 1}|{known})"] = outcome
        count += count == known and rejects(outcome, alpha)
    return MultipleBreakResult(
        name=f"{leading} test for breaks at unknown dates",
        null="the coefficients are constant",
        alternative=f"{count_of(df, 'coefficient')} changed up to {count_of(len(values), 'time')}",
        table=_as_table(outcomes),
        n_breaks=count,
        breaks=fits[count].breaks,
        break_labels=sample.labels(fits[count].breaks),
        breaks_by_count={len(fit.breaks): fit.breaks for fit in fits},
        df=df,
        cov=cov,
        method=method,
        **outcomes[leading],
    )


def _tabulated(
    values: np.ndarray, fits: list[Partition], df: int, grid: Grid, level: float, corrected: bool
) -> _Outcomes:
    trim, most = grid.min_size / grid.n_periods, len(values)
    if trim < 0.03 < trim + 1 / grid.n_periods:  # it was rounded down to whole rows
        trim = 0.03
    rows = grid.n_periods // grid.step if corrected else None
    df_resid = [grid.n_periods - fit.rank if corrected else None for fit in fits]
    nulls = [sup_f_distribution(df, trim, k, rows, df_resid[k]) for k in range(1, most + 1)]
    critical = np.array([null.critical_value(level) for null in nulls])
    outcomes = {f"supF({k})": null.judge(values[k - 1]) for k, null in enumerate(nulls, 1)}
    for name, weights, at in (("UDmax", 1, None), ("WDmax", critical[0] / critical, level)):
        null = double_max_distribution(df, trim, most, at, rows, df_resid[1])
        outcomes[name] = null.judge(np.max(weights * values))
    return outcomes


def _resampled(tests: SupF, design: BreakDesign, values: np.ndarray, level: float) -> _Outcomes:
    def statistics(rows: BreakDesign) -> list[float]:
        fits = search_partitions(DatingRows.of_series(rows), len(values), tests.grid)
        return [tests.statistic(rows, fit.breaks) for fit in fits[1:]]

    draws = tests.inference.bootstrap(statistics, design, fit_breaks(design).residuals, tests.cov)
    outcomes = {
        f"supF({k})": judge_resampled(value, draws[:, k - 1]) for k, value in enumerate(values, 1)
    }
    # With the sample among them, the weights favour neither it nor the resamples.
    critical = np.maximum(np.quantile(np.vstack([values, draws]), 1 - level, axis=0), 1e-12)
    for name, weights in (("UDmax", 1), ("WDmax", critical[0] / critical)):
        outcomes[name] = judge_resampled(np.max(weights * values), np.max(weights * draws, axis=1))
    return outcomes


def _as_table(outcomes: _Outcomes) -> pd.DataFrame:
    rows = {
        name: {
            **{field: outcome[field] for field in ("statistic", "pvalue", "pvalue_is_bound")},
            **{f"{level:.0%}": outcome["critical_values"].get(level, np.inf) for level in LEVELS},
        }
        for name, outcome in outcomes.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("test")
