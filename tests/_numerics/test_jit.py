import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

from skbreaks._numerics.givens import shorten
from skbreaks._numerics.jit import interruptible

LARGE = np.zeros(1_000_000)


def test_a_large_call_gives_its_result_or_its_error():
    assert interruptible(np.size, LARGE) == 1_000_000
    with pytest.raises(ValueError, match="reshape"):
        interruptible(np.reshape, LARGE, 3)


def test_ctrl_c_is_heard_while_a_large_call_runs():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("Only the main thread hears signals.")
    released, ended = threading.Event(), threading.Event()

    def work(nested):
        signal.raise_signal(signal.SIGINT)
        released.wait(30)
        ended.set()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptible(work, (1, (LARGE,)))
        assert not ended.is_set()
    finally:
        signal.signal(signal.SIGINT, previous)
        released.set()
    assert ended.wait(30)


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(shorten)) is shorten


def test_slow_imports_wait_until_they_are_needed():
    code = "import sys, skbreaks; print({'numba', 'scipy.signal', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
