"""Time our code beside a peer, warm, in one run."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """One comparison. The ratio is the peer's time over ours, or ours over its if ``at_most``."""

    work: str
    beside: str
    ours: Callable[[], object]
    peer: Callable[[], object]
    must: float | None = None
    goal: float | None = None
    at_most: bool = False


@dataclass(frozen=True)
class Figure:
    """A measurement that has no peer, such as memory."""

    work: str
    measured: str
    must: str = ""


class Seconds(float):
    """What a call returns if it timed itself, so as to leave out the start of another program."""


def best_time(call: Callable[[], object], budget: float) -> float:
    """The shortest of as many runs as fit in ``budget`` seconds, and of one at least."""
    best, deadline = float("inf"), time.perf_counter() + budget
    while True:
        started = time.perf_counter()
        result = call()
        ended = time.perf_counter()
        best = min(best, result if isinstance(result, Seconds) else ended - started)
        if ended >= deadline:
            return best


def report(case: Case | Figure, budget: float = 1.0) -> str:
    """Time a case, and return its row of a Markdown table."""
    if isinstance(case, Figure):
        return f"| {case.work} | | | {case.measured} | {case.must} | |"
    case.ours()  # compile, or load the compiled code
    ours, peer = best_time(case.ours, budget), best_time(case.peer, budget)
    ratio = ours / peer if case.at_most else peer / ours
    figure = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.1f}"
    measured = f"{figure} times the time" if case.at_most else f"{figure} times faster"
    targets = ("" if value is None else f"{value:,g}" for value in (case.must, case.goal))
    cells = [case.work, case.beside, f"{ours * 1e3:,.2f} ms", measured, *targets]
    return "| " + " | ".join(cells) + " |"
