import sys

import numpy as np
import pytest
from scipy.stats import binom

from skbreaks.evaluation import Backtest, compare_forecasts, model_confidence_set

MCS = pytest.importorskip("arch.bootstrap").MCS
ERRORS = np.random.default_rng(0).normal(size=(4, 216)) * [[1], [1.05], [1.15], [2]]


def runs(errors):
    return [Backtest.from_forecasts(np.zeros(len(each)), each) for each in errors]


@pytest.mark.parametrize(("statistic", "method"), [("range", "R"), ("max", "max")])
def test_it_equals_arch_in_the_given_order(statistic, method):
    expected = MCS(ERRORS.T**2, 0.1, 200, 6, method, seed=np.random.default_rng(0))
    expected.compute()
    named = dict(zip("dcba", runs(ERRORS[::-1]), strict=True))
    table = model_confidence_set(named, statistic=statistic, n_resamples=200)
    assert table.index.tolist() == list("dcba")
    assert table["pvalue"].tolist()[::-1] == expected.pvalues["Pvalue"].sort_index().tolist()
    assert table["included"].tolist()[::3] == [False, True]


def test_two_forecasts_agree_with_diebold_mariano():
    pair = runs(ERRORS[[0, 2]])
    table = model_confidence_set(pair, block_size=1, n_resamples=2000)
    assert table["pvalue"][1] == pytest.approx(compare_forecasts(pair)["pvalue"][1], abs=0.04)


def test_tied_forecasts_share_a_pvalue_and_a_sure_loser_has_none():
    alone = model_confidence_set(runs(ERRORS), n_resamples=200)["pvalue"].tolist()
    more = runs([*ERRORS, -ERRORS[0], np.float32(ERRORS[2]), np.sqrt(ERRORS[0] ** 2 + 1e-3)])
    table = model_confidence_set(more, n_resamples=200)
    assert table["pvalue"].tolist() == [*alone, alone[0], alone[2], 0]
    assert model_confidence_set(runs(ERRORS[[0, 0]]))["pvalue"].tolist() == [1, 1]


def test_equally_good_forecasts_stay_in_at_the_stated_rate():
    samples = np.random.default_rng(1).normal(size=(150, 3, 200))
    dropped = [
        not model_confidence_set(runs(s), n_resamples=100)["included"].all() for s in samples
    ]
    low, high = binom.interval(0.999, 150, 0.1)
    assert low <= sum(dropped) <= high


def test_errors_name_their_cause(monkeypatch):
    with pytest.raises(ValueError, match="block_size=216 must be less"):
        model_confidence_set(runs(ERRORS), block_size=216)
    with pytest.raises(ValueError, match="alpha must be"):
        model_confidence_set(runs(ERRORS), alpha=5)
    monkeypatch.setitem(sys.modules, "arch.bootstrap", None)
    with pytest.raises(ImportError, match=r"needs arch.*\[mcs\]"):
        model_confidence_set(runs(ERRORS))
