"""One fit on a table of a realistic size, beside the plain scikit-learn fit."""

from collections.abc import Iterable
from functools import partial

from _data import regression
from _timing import Case
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor


def beside_plain(name, n_rows, n_features, plain, **options):
    data = regression(n_rows, n_features)
    ours, peer = (partial(m.fit, *data) for m in (BreakAwareRegressor(plain, **options), plain))
    work = f"{name}, {n_rows:,} rows, {n_features:,} columns"
    return Case(work, "one plain fit", ours, peer, at_most=True)


def cases(quick: bool) -> Iterable[Case]:
    for shape in [(100, 5)] if quick else [(1_000, 50), (100_000, 20), (2_000, 200)]:
        yield beside_plain("Default fit", *shape, LinearRegression())
    yield beside_plain('`window="full"`', 100, 1_000, LinearRegression(), window="full")
    pipeline = make_pipeline(StandardScaler(), Ridge())
    yield beside_plain("Default fit around a scaler and `Ridge`", 1_000, 20, pipeline)
