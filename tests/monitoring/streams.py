"""Errors to watch, and ways to store a monitor."""

import io
import pickle

import joblib
import numpy as np
import pandas as pd

from tests._base.test_plain import through_skops


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def dated(values, start="2020-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)))


def through_joblib(value):
    joblib.dump(value, file := io.BytesIO())
    return joblib.load(io.BytesIO(file.getvalue()))


STORES = {
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "joblib": through_joblib,
    "skops": through_skops,
}
