"""The finite-sample distribution of statistics of PITs, under independent uniform PITs."""

import math
import threading
from functools import partial
from typing import Any, Protocol

import numpy as np

from skbreaks._base.arguments import is_int
from skbreaks._base.parallel import resample

DEFAULT_SEED = 2017
_DRAWS_PER_TASK = 100
_NUMBERS_AT_ONCE = 2**20
_CACHE_BYTES = 2**26

_cache: dict[tuple[Any, ...], np.ndarray] = {}
_cache_lock = threading.Lock()


class PitStatistics(Protocol):
    """Statistics of PITs. Equal ones have the same ``key``."""

    @property
    def key(self) -> tuple[Any, ...]: ...

    def values(self, pits: np.ndarray) -> np.ndarray: ...


def exact_draws(
    battery: PitStatistics,
    n_pits: int,
    n_draws: int,
    *,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> np.ndarray:
    """``battery.values`` on ``n_draws`` uniform series, which are the same for every battery.

    No ``random_state`` means a fixed seed. The latest results for integer seeds are cached.
    """
    seed = DEFAULT_SEED if random_state is None else random_state
    key = (battery.key, n_pits, n_draws, seed) if is_int(seed) else ()
    if (known := _cache.get(key)) is not None:
        return known
    parts = resample(
        partial(_draw, battery, n_pits),
        math.ceil(n_draws / _DRAWS_PER_TASK),
        random_state=seed,
        n_jobs=n_jobs,
        progress=progress,
        prefer="threads",
    )
    draws = np.concatenate(parts)[:n_draws]
    draws.flags.writeable = False
    if key:
        with _cache_lock:
            _cache[key] = draws
            while sum(kept.nbytes for kept in _cache.values()) > _CACHE_BYTES:
                del _cache[next(iter(_cache))]
    return draws


def _draw(battery: PitStatistics, n_pits: int, rng: np.random.Generator) -> np.ndarray:
    step = max(1, _NUMBERS_AT_ONCE // n_pits)
    sizes = np.diff([*range(0, _DRAWS_PER_TASK, step), _DRAWS_PER_TASK])
    return np.concatenate([battery.values(rng.random((size, n_pits))) for size in sizes])
