"""The result that every test returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice
from skbreaks._base.state import Versioned
from skbreaks._display.plots import draw_path
from skbreaks._display.text import format_pvalue, html_table, text_table


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TestResult(Versioned):
    """The outcome of a statistical test.

    Attributes
    ----------
    name : str
        The test.
    statistic : float
    pvalue : float
    pvalue_is_bound : bool
        True if the statistic lies beyond the tabulated range, so that the p-value is below
        ``pvalue``.
    critical_values : dict
        Level, such as 0.05, to the value beyond which the test rejects.
    null, alternative : str
        The hypotheses, in words.
    path : pandas.Series or None
        The statistic at each date or window, for a test that scans them.
    null_distribution : ndarray of shape (n_resamples,) or None
        The statistic on each resample; None if the p-value comes from a table or a formula.
    notes : tuple of str
        Any reason to doubt the p-value, and what a bootstrap held fixed.

    See Also
    --------
    skbreaks.plotting.plot_test : Draw the ``path``.
    """

    __test__: ClassVar[bool] = False  # not a test class, whatever pytest makes of the name

    name: str
    statistic: float
    pvalue: float
    critical_values: dict[float, float]
    null: str
    alternative: str
    pvalue_is_bound: bool = False
    path: pd.Series | None = None
    null_distribution: np.ndarray | None = None
    notes: tuple[str, ...] = ()

    def _details(self) -> list[tuple[str, str]]:
        """Further rows of the printed view, from a subclass."""
        return []

    def _rows(self) -> list[tuple[str, str]]:
        critical = ", ".join(
            f"{value:.4g} ({level * 100:g}%)"
            for level, value in sorted(self.critical_values.items(), reverse=True)
        )
        return [
            ("null", self.null),
            ("alternative", self.alternative),
            ("statistic", f"{self.statistic:.4g}"),
            ("p-value", format_pvalue(self.pvalue, is_bound=self.pvalue_is_bound)),
            ("critical values", critical or "none"),
            *self._details(),
            *(("note", note) for note in self.notes),
        ]

    def __repr__(self) -> str:
        return text_table(self.name, self._rows())

    def _repr_html_(self) -> str:
        return html_table(self.name, self._rows())

    def plot(self, ax: Any = None) -> Any:
        """Draw the statistic's path with its critical value, and return the matplotlib Axes."""
        return draw_test(self, 0.05, ax)


def headline(result: TestResult) -> str:
    """The test's name and p-value, as a title."""
    pvalue = format_pvalue(result.pvalue, is_bound=result.pvalue_is_bound)
    return f"{result.name}\np-value {pvalue}"


def draw_test(result: TestResult, alpha: float, ax: Any) -> Any:
    """Draw a result's path against its critical value at level ``alpha``."""
    if result.path is None or result.path.empty:
        raise ValueError(f"{result.name} scans no dates, so it has no path to draw.")
    critical = result.critical_values[check_choice("alpha", alpha, result.critical_values)]
    signs = {"greater": [1], "less": [-1], "two-sided": [1, -1]}[getattr(result, "side", "greater")]
    return draw_path(ax, headline(result), result.path, result.statistic, critical, signs, alpha)
