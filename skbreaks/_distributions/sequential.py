"""Sequential Monte Carlo p-values (Besag and Clifford, 1991)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from skbreaks._base.arguments import check_number
from skbreaks._base.parallel import get_generator, parallel_map, progress_bar, resample

_DRAWS_PER_WORKER = 4


def check_stop_above(stop_above: Any) -> float | None:
    return None if stop_above is None else check_number("stop_above, unless None,", stop_above)


def resample_until(
    draw: Callable[[np.random.Generator], float],
    statistic: float,
    n_resamples: int,
    *,
    stop_above: float | None = None,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    prefer: str | None = None,
) -> np.ndarray:
    """The draws of ``resample``, up to the one that puts the p-value above ``stop_above`` for good.

    At any level up to ``stop_above``, the decision is that of the full run. After an early stop,
    (count + 1) / (draws + 1) is a valid, slightly conservative p-value. ``n_jobs`` changes nothing.
    """
    running: Any = {"n_jobs": n_jobs, "prefer": prefer}
    if stop_above is None:
        return np.array(
            resample(draw, n_resamples, random_state=random_state, progress=progress, **running)
        )
    entropy = get_generator(random_state).integers(2**63, size=2).tolist()
    workers = effective_n_jobs(n_jobs)
    size = 1 if workers == 1 else _DRAWS_PER_WORKER * workers

    def stream() -> Iterator[float]:
        for first in range(0, n_resamples, size):
            numbers = range(first, min(first + size, n_resamples))
            generators = [np.random.default_rng([*entropy, number]) for number in numbers]
            yield from parallel_map(draw, generators, **running)

    threshold = statistic - (1e-10 * abs(statistic) if np.isfinite(statistic) else 0.0)
    draws, count = [], 0
    for value in progress_bar(stream(), n_resamples, progress):
        draws.append(value)
        count += value >= threshold
        if count and (count + 1) / (n_resamples + 1) > stop_above:
            break
    return np.array(draws)
