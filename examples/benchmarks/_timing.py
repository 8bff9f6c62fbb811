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
    at_most: bool = False


@dataclass(frozen=True)
class Figure:
    """A measurement that has no peer, such as memory."""

    work: str
    measured: str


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
        return f"| {case.work} | | | {case.measured} |"
    case.ours()  # compile, or load the compiled code
    ours = peer = float("inf")
    deadline = time.perf_counter() + 2 * budget
    while ours == float("inf") or time.perf_counter() < deadline:  # in turns, since speed wanders
        ours = min(ours, best_time(case.ours, budget / 10))
        peer = min(peer, best_time(case.peer, budget / 10))
    ratio = ours / peer if case.at_most else peer / ours
    digits = 0 if ratio >= 20 else 1 if ratio >= 2 else 2
    measured = f"{ratio:,.{digits}f} times {'as long' if case.at_most else 'faster'}"
    cells = [case.work, case.beside, f"{ours * 1e3:,.2f} ms", measured]
    return "| " + " | ".join(cells) + " |"
