"""Doubts about break dates, gathered over the fits of a loop so that the user is warned once."""

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any

from skbreaks.exceptions import DatingWarning, warn

# The doubts of one fit: a message for each kind.
Doubts = Mapping[str, str]

_GATHERED: ContextVar[list[Doubts] | None] = ContextVar("doubts", default=None)


def report_doubts(fits: Iterable[Doubts]) -> None:
    """Hand each fit's doubts to whatever gathers them; if nothing does, emit one warning."""
    if (gathered := _GATHERED.get()) is not None:
        gathered.extend(fits)
        return
    fits = list(fits)
    latest = {kind: message for doubts in fits for kind, message in doubts.items()}
    if len(fits) > 1:
        for kind, message in latest.items():
            count = sum(kind in doubts for doubts in fits)
            latest[kind] = f"In {count} of {len(fits)} fits, of which this is the last: {message}"
    if latest:
        warn("\n".join(latest.values()), DatingWarning)


class GatherDoubts:
    """A context that collects the doubts of its thread's fits, and reports them at its end."""

    def __init__(self, *, report: bool = True) -> None:
        self.report = report
        self.fits: list[Doubts] = []

    def __enter__(self) -> list[Doubts]:
        self._token = _GATHERED.set(self.fits)
        return self.fits

    def __exit__(self, error: type | None, *_: object) -> None:
        _GATHERED.reset(self._token)
        if self.report and self.fits and error is None:
            report_doubts(self.fits)


def warn_once() -> GatherDoubts:
    """A context for a loop of fits."""
    return GatherDoubts()


def with_doubts(function: Callable[..., Any], *args: Any) -> tuple[Any, list[Doubts]]:
    """A call's result and its doubts, for a worker to send back."""
    with GatherDoubts(report=False) as gathered:
        return function(*args), gathered
