"""What users store opens in a new process. ``tests/stored`` covers earlier releases."""

import gzip
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from skbreaks import BaiPerron, BreakAwareRegressor, DensityRegressor
from skbreaks._base import state
from skbreaks.evaluation import diagnose
from skbreaks.preprocessing import LevelShiftAdjuster
from skbreaks.windows import PreTest
from tests.designs import broken_regression
from tests.entry_points import MAKERS, figures

STORED = Path(__file__).parent / "stored"
OTHER_STATES = [
    BreakAwareRegressor(window=PreTest("andrews", then="tradeoff", cov="classic")),
    DensityRegressor(distribution="t"),
    DensityRegressor(BreakAwareRegressor(), distribution="empirical"),
    LevelShiftAdjuster([30]),
]
REOPEN = """
import pickle, sys
from tests.test_pickles import assert_whole
print(assert_whole(pickle.load(sys.stdin.buffer)))
"""


def build():
    X, y = broken_regression(60)
    index = pd.period_range("2000Q1", periods=60, freq="Q")
    X, y = pd.DataFrame(X, index, ["a", "b"]), pd.Series(y, index)
    made = {name: make(X, y) for name, make in MAKERS.items()}
    made |= {repr(model): model.fit(X, y) for model in map(clone, OTHER_STATES)}
    made["diagnose"] = diagnose(None, X, y, windows=["adaptive"], n_resamples=19)
    return X, y, {name: (each, figures(each, X, y)) for name, each in made.items()}


def assert_whole(stored):
    X, y, made = stored
    for name, (each, expected) in made.items():
        assert_allclose(figures(each, X, y), expected, atol=1e-10, err_msg=name)
        assert repr(each)
        for method, arguments in (("explain", [X]), ("summary", []), ("to_frame", [])):
            if hasattr(each, method):
                assert len(getattr(each, method)(*arguments))
    return len(made)


@pytest.fixture(scope="module")
def built():
    return build()


def test_everything_opens_in_a_new_process(built):
    done = subprocess.run(
        [sys.executable, "-c", REOPEN],
        input=pickle.dumps(built),
        cwd=STORED.parents[1],
        capture_output=True,
    )
    assert done.stdout.strip() == str(len(built[2])).encode(), done.stderr.decode()


def test_state_is_plain_and_carries_its_format(built):
    for name, (each, _) in built[2].items():
        assert each.__getstate__()["_skbreaks_format"] == state.FORMAT_VERSION, name
        words = {word for _, word, _ in pickletools.genops(pickle.dumps(each))}
        assert not any(str(word).startswith(("numba", "functools", "joblib")) for word in words)


def test_a_later_format_raises(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(state, "FORMAT_VERSION", state.FORMAT_VERSION + 1)
        saved = pickle.dumps(BaiPerron())
    with pytest.raises(ValueError, match="Upgrade skbreaks"):
        pickle.loads(saved)


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas cannot read the pickles of a later pandas")
def test_the_figures_stored_in_format_1_hold():
    stored = gzip.decompress((STORED / "format-1.pickle.gz").read_bytes())
    assert assert_whole(pickle.loads(stored)) > 30
