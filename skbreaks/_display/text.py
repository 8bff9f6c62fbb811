"""Results as text and as HTML."""

import html
import textwrap


def format_pvalue(pvalue: float, *, is_bound: bool = False) -> str:
    """A p-value as people read it."""
    if is_bound:
        return f"< {pvalue:.2g}"
    return f"{pvalue:.4f}" if pvalue >= 0.0001 else f"{max(pvalue, 0.0):.1e}"


def format_number(value: float) -> str:
    """Three significant digits, with separators rather than an exponent for thousands."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{value:.3g}"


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
