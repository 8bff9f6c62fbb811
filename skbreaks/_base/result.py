"""The result that every test returns."""

import html
import importlib
import textwrap
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from skbreaks._base.state import Versioned


def format_pvalue(pvalue: float, *, is_bound: bool = False) -> str:
    """A p-value as people read it."""
    if is_bound:
        return f"< {pvalue:.2g}"
    return f"{pvalue:.4f}" if pvalue >= 0.0001 else f"{max(pvalue, 0.0):.1e}"


def text_table(title: str, rows: list[tuple[str, str]]) -> str:
    """A title over aligned names and values."""
    width = max(len(name) for name, _ in rows) + 4
    lines = [
        textwrap.fill(
            value, 96, initial_indent=f"  {name}".ljust(width), subsequent_indent=" " * width
        )
        for name, value in rows
    ]
    return "\n".join([title, *lines])


def html_table(title: str, rows: list[tuple[str, str]]) -> str:
    """``text_table`` for a notebook, with all text escaped."""
    left = ' style="text-align: left"'
    body = "".join(
        f"<tr><th{left}>{html.escape(name)}</th><td{left}>{html.escape(value)}</td></tr>"
        for name, value in rows
    )
    return f"<table><caption{left}><b>{html.escape(title)}</b></caption>{body}</table>"


def draw(picture: str, *args: Any, **kwargs: Any) -> Any:
    """Call a function of ``skbreaks.plotting``, which is imported only now."""
    return getattr(importlib.import_module("skbreaks.plotting"), picture)(*args, **kwargs)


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
    notes : tuple of str
        Any reason to doubt the verdict, and what a bootstrap held fixed.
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
        return draw("plot_test", self, ax=ax)
