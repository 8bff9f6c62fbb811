import importlib
import sys

import pytest


def test_without_sktime_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "sktime", None)
    monkeypatch.delitem(sys.modules, "skbreaks.sktime", raising=False)
    with pytest.raises(ImportError, match=r'pip install ".\[sktime\]"'):
        importlib.import_module("skbreaks.sktime")
