"""What needs another process: a bare read-only install, and a Dask cluster."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import pytest
from distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.tree import DecisionTreeRegressor

import skbreaks
from skbreaks import backtest
from skbreaks.evaluation import loss_stability_test
from skbreaks.model_selection import RecursiveSplit
from tests.designs import broken_regression

BARE_FIT = """
import sys
for extra in ("matplotlib", "sktime", "tqdm"):
    sys.modules[extra] = None

from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    import skbreaks, skbreaks.datasets, skbreaks.evaluation, skbreaks.metrics, skbreaks.plotting
assert not compiled.buffer, "importing compiled something"

from skbreaks.model_selection import FixedSplit
print(skbreaks.__file__)
print(skbreaks.BreakAwareRegressor(window="full").fit(None, [1, 2, 6]).predict(None))
result = skbreaks.evaluation.Backtest.from_forecasts([1, 2], [2, 1])
for call in (
    result.plot,
    lambda: __import__("skbreaks.sktime"),
    lambda: skbreaks.backtest(None, None, [1, 2], cv=FixedSplit(1), progress=True),
):
    try:
        call()
    except ImportError as error:
        print(error)
"""


def test_a_read_only_install_without_extras(tmp_path):
    """A file stands where each cache folder would be made, which stops even the superuser."""
    package = tmp_path / "skbreaks"
    shutil.copytree(
        Path(skbreaks.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    env |= {"HOME": str(home), "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", BARE_FIT], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    location, forecast, *hints = done.stdout.splitlines()
    assert (location, forecast) == (str(package / "__init__.py"), "[3.]")
    assert [hint.split("install ")[-1] for hint in hints] == [
        f'".[{extra}]"' for extra in ("plot", "sktime", "progress")
    ]
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.fixture
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as local, Client(local) as client:
        yield client


def test_a_dask_cluster_gives_the_serial_results(cluster):
    X, y = broken_regression(70)
    tree = DecisionTreeRegressor(max_depth=2, random_state=0)

    def backtested(**options):
        return backtest(tree, X, y, cv=RecursiveSplit(60), **options).to_frame()

    def bootstrapped(**options):
        result = loss_stability_test(None, X, y, n_resamples=6, random_state=0, **options)
        return result.resampled_statistics

    for run, assert_same in ((backtested, assert_frame_equal), (bootstrapped, assert_array_equal)):
        serial = run()
        with joblib.parallel_config(backend="dask"), get_task_stream(cluster) as tasks:
            assert_same(run(), serial)
        assert len(tasks.data) > 1
