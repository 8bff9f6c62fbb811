import sys

import numpy as np
import pytest

from skbreaks._base.parallel import parallel_map, resample, resampled_pvalue


def test_resamples_do_not_depend_on_n_jobs():
    serial, parallel = (
        resample(lambda rng: rng.normal(), 70, random_state=1, n_jobs=jobs) for jobs in (1, 2)
    )
    assert serial == parallel
    assert len(set(serial)) == 70


def test_the_pvalue_counts_ties_and_the_statistic_itself():
    assert resampled_pvalue(0.1 + 0.2, [0.0, 0.3, 1.0]) == 3 / 4
    assert resampled_pvalue(np.inf, [0.0, 0.3, 1.0]) == 1 / 4


def test_progress_shows_a_bar(capsys):
    assert parallel_map(abs, [-1, 2], progress=True) == [1, 2]
    assert "2/2" in capsys.readouterr().err


def test_progress_without_tqdm_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        parallel_map(abs, [1], progress=True)
