"""The starts that the strategies of Pesaran and Timmermann search or pool over."""

from typing import Any

import numpy as np

from skbreaks.windows._api.breaks import find_breaks, start_range
from skbreaks.windows._api.history import History


def search_starts(
    breaks: Any, lookback: str, latest: int, history: History, *, validated: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The starts up to ``latest`` that the breaks allow, and the breaks. None is "date unknown"."""
    found = np.empty(0, dtype=np.int64) if breaks is None else find_breaks(breaks, history)
    first, last = start_range(found, lookback)
    last = latest if breaks is None else min(last, latest)
    return history.candidate_starts(min(first, last), last, validated=validated), found


def starts_represented(starts: np.ndarray) -> np.ndarray:
    """How many starts each one of a grid stands for, so that a mean over it is the full mean."""
    return np.diff(np.r_[starts[0] - 0.5, (starts[1:] + starts[:-1]) / 2, starts[-1] + 0.5])
