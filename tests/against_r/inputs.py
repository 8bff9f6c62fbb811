"""The inputs that both R and the tests read. Run this module to rewrite the JSON files::

    python -m tests.against_r.inputs

That takes R with strucchange, sandwich, forecast and jsonlite (Debian's ``r-cran-*`` packages).
The tests themselves need no R.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skbreaks.datasets import load_nile, load_us_macro

ANSWERS = Path(__file__).with_name("answers.json")
MONITORS = ANSWERS.with_name("monitors.json")


def _regressions():
    macro = load_us_macro()
    phillips = macro[["inflation", "unemployment"]].shift().assign(y=macro["inflation"]).dropna()
    # NumPy keeps RandomState's stream the same in every version, but not default_rng's.
    x1, x2, noise = np.random.RandomState(0).standard_normal((3, 150))
    regime = np.repeat([0, 1, 2], [45, 60, 45])
    shifts = np.array([0, 2, 0.5])[regime] + np.array([1, 1, -1])[regime] * x1 + 0.5 * x2
    return {
        "nile": load_nile().to_frame("y"),
        "real_rate": macro["real_rate"].to_frame("y"),
        "phillips": phillips,
        "two_breaks": pd.DataFrame({"x1": x1, "x2": x2, "y": shifts + (1 + regime / 2) * noise}),
        "stable": pd.DataFrame({"x1": x1 + 1, "y": x1 + noise}),
    }


def _forecast_errors(horizon):
    """The errors of forecasting inflation by its last value, and by its mean over two years."""
    y = load_us_macro()["inflation"]
    known = y.shift(horizon)
    return pd.DataFrame({"e1": y - known, "e2": y - known.rolling(8).mean()}).dropna()


REGRESSIONS = _regressions()
ERRORS = {f"errors_h{horizon}": _forecast_errors(horizon) for horizon in (1, 4)}


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in (REGRESSIONS | ERRORS).items():
            frame.to_csv(Path(folder, f"{name}.csv"), index=False, float_format="%.17g")
        for path in (MONITORS, ANSWERS):
            subprocess.run(["Rscript", path.with_suffix(".R"), folder, path], check=True)


if __name__ == "__main__":
    main()
