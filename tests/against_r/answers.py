"""R's stored answers. ``answers.json`` has the call behind each, and ``inputs`` rewrites it."""

import json

from tests.against_r.inputs import ANSWERS, REGRESSIONS

_STORED = json.loads(ANSWERS.read_text(encoding="utf-8"))

# Both sides compute the same number from the same doubles, and R's is stored to 15 digits. This
# leaves room for rounding alone, on any BLAS.
ROUNDING = 1e-10


def answers(name):
    """What R gave for this input, by key."""
    return {key: answer["value"] for key, answer in _STORED[name].items()}


def regression(name):
    """X (None for an intercept alone), y, and R's answers."""
    X = REGRESSIONS[name].drop(columns="y")
    return (X if X.shape[1] else None), REGRESSIONS[name]["y"], answers(name)
