"""All parallel work goes through here, and so through joblib and whichever backend is set."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs, wrap_non_picklable_objects
from sklearn.utils.parallel import Parallel, delayed

from skbreaks._base.doubts import report_doubts, warn_once, with_doubts
from skbreaks._base.extras import import_extra

_Item = TypeVar("_Item")
_Out = TypeVar("_Out")

_BATCHES_PER_JOB = 16


def progress_bar(items: Iterable[_Item], total: int, show: bool) -> Iterable[_Item]:
    """``items``, behind a tqdm bar if ``show``."""
    if not show:
        return items
    return import_extra("tqdm.auto", "progress", "progress=True").tqdm(items, total=total)


def _run_batch(function: Callable[[_Item], _Out], batch: Sequence[_Item]) -> list[Any]:
    return [with_doubts(function, item) for item in batch]


def parallel_map(
    function: Callable[[_Item], _Out],
    items: Sequence[_Item],
    *,
    n_jobs: int | None = None,
    progress: bool = False,
    prefer: str | None = None,
) -> list[_Out]:
    """``function`` of each item, in order.

    Items travel in batches, so the data that ``function`` holds are sent once a batch. Pass
    ``prefer="threads"`` for work that is spent in compiled kernels.
    """
    workers = 1 if len(items) < 2 else effective_n_jobs(n_jobs)
    if workers == 1:
        with warn_once():
            return [function(item) for item in progress_bar(items, len(items), progress)]
    size = -(-len(items) // (workers * _BATCHES_PER_JOB))
    starts = range(0, len(items), size)
    try:
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # such a backend, as "multiprocessing" is, may also use plain pickle
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer)
        function = wrap_non_picklable_objects(function, keep_wrapper=False)
    batches = parallel(delayed(_run_batch)(function, items[at : at + size]) for at in starts)
    done = list(progress_bar((each for batch in batches for each in batch), len(items), progress))
    report_doubts(doubts for _, fits in done for doubts in fits)
    return [result for result, _ in done]


def get_generator(random_state: Any) -> np.random.Generator:
    """A NumPy generator from None, a seed, a ``Generator`` or a ``RandomState``."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None or isinstance(random_state, Integral | np.random.Generator):
        return np.random.default_rng(random_state)  # type: ignore[arg-type]
    raise ValueError(
        f"random_state must be None, an int, a Generator or a RandomState; got {random_state!r}."
    )


def resample(
    draw: Callable[[np.random.Generator], _Out],
    n_resamples: int,
    *,
    random_state: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    prefer: str | None = None,
) -> list[_Out]:
    """Call ``draw`` ``n_resamples`` times, each with its own generator, whatever ``n_jobs`` is."""
    entropy = get_generator(random_state).integers(2**63, size=2).tolist()
    return parallel_map(
        lambda number: draw(np.random.default_rng([*entropy, number])),
        range(n_resamples),
        n_jobs=n_jobs,
        progress=progress,
        prefer=prefer,
    )


def resampled_pvalue(statistic: float, draws: Any) -> float:
    """(count + 1) / (draws + 1), counting draws at or above the statistic, up to rounding."""
    draws = np.asarray(draws)
    slack = 1e-10 * abs(statistic) if np.isfinite(statistic) else 0.0
    return float((np.count_nonzero(draws >= statistic - slack) + 1) / (draws.size + 1))
