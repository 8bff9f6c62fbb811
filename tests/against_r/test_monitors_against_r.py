"""RegressionMonitor against strucchange's mefp and monitor. R kept every fifth row of a path."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbreaks.monitoring import RegressionMonitor
from tests.against_r.answers import regression
from tests.against_r.inputs import MONITORS

pytestmark = pytest.mark.filterwarnings("ignore::skbreaks.exceptions.SerialCorrelationWarning")

ANSWERS = json.loads(MONITORS.read_text(encoding="utf-8"))["answers"]
CASES = ["nile", "seatbelt", "synthetic_level_break", "synthetic_stable"]

# R finds the CUSUM's critical value by a coarse root search. Both sides simulate the MOSUM's.
TOLERANCES = {"cusum": 1e-6, "mosum": 0.01}


def watch(X, y, n, **options):
    history, new = (
        (None if X is None else X[rows], y[rows]) for rows in (slice(n), slice(n, None))
    )
    return RegressionMonitor(**options).fit(*history).update(*new)


def assert_equals_r(monitor, r, alarm_index, step=1):
    assert_allclose(monitor.process_[::step], r["process"], rtol=1e-9, atol=1e-10)
    assert_allclose(monitor.critical_value_, r["critical_value"], TOLERANCES[monitor.method])
    shape = np.divide(r["boundary"], 1 if monitor.method == "cusum" else r["critical_value"])
    scale = 1 if monitor.method == "cusum" else monitor.critical_value_
    assert_allclose(monitor.boundary_[::step], scale * shape, rtol=1e-6)
    assert monitor.alarm_index_ == alarm_index


@pytest.mark.parametrize("r", ANSWERS, ids=lambda r: f"{r['input']}: {r['call']}")
def test_the_stored_answers(r):
    (X, y, _), given = regression(r["input"]), r["arguments"]
    options = {"method": given["type"][4:].lower(), "alpha": given["alpha"]}
    if "h" in given:
        options |= {"window": given["h"], "period": given["period"]}
    monitor = watch(None if X is None else X.to_numpy(), y.to_numpy(), given["n"], **options)
    assert_equals_r(monitor, r, r["alarm"] and r["alarm"] - given["n"] - 1, step=5)


@pytest.mark.parametrize("method", ["cusum", "mosum"])
@pytest.mark.parametrize("case", CASES)
def test_whole_paths(case, method, shared_file):
    data = json.loads(shared_file(f"reference/monitor/{case}.json").read_text())
    r, n = data[f"OLS-{method.upper()}"], data["history_length"]
    monitor = watch(data["X"], data["y"], n, method=method)
    assert_allclose([monitor.intercept_, *monitor.coef_], data["history_coef"], rtol=1e-9)
    assert_allclose(monitor.sigma_, data["history_sigma"], rtol=1e-10)
    assert_equals_r(monitor, r, r["detection_row"] and r["detection_row"] - n)
