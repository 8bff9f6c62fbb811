import numpy as np
import pytest
from joblib import parallel_config

from skbreaks._base.parallel import resampled_pvalue
from skbreaks._distributions.sequential import resample_until


def uniform(rng):
    return rng.random()


@pytest.mark.parametrize("statistic", [0.0, 0.5, 0.9, 0.94, 0.96, 2.0])
def test_it_stops_at_the_first_draw_that_settles_the_decision(statistic):
    every = resample_until(uniform, statistic, 199, random_state=0)
    some = resample_until(uniform, statistic, 199, stop_above=0.05, random_state=0)
    reached = np.flatnonzero(every >= statistic)
    np.testing.assert_array_equal(some, every[: reached[9] + 1] if len(reached) > 9 else every)
    full, early = (resampled_pvalue(statistic, draws) for draws in (every, some))
    assert (full <= 0.05) == (early <= 0.05)
    with parallel_config("threading"):
        shared = resample_until(uniform, statistic, 199, stop_above=0.05, random_state=0, n_jobs=2)
    np.testing.assert_array_equal(shared, some)


def test_the_pvalue_is_valid_at_every_level():
    pvalues = np.array(
        [
            resampled_pvalue(u, resample_until(uniform, u, 39, stop_above=0.1, random_state=seed))
            for seed, u in enumerate(np.linspace(0, 1, 400))
        ]
    )
    for level in (0.05, 0.1, 0.3, 0.6):
        assert np.mean(pvalues <= level) <= level + 3 * np.sqrt(level * (1 - level) / 400)
    assert np.mean(pvalues <= 0.1) == pytest.approx(0.1, abs=0.045)
