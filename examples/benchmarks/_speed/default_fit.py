"""The default fit beside plain least squares, and beside itself on fewer rows."""

from collections.abc import Iterable
from functools import partial

from _data import regression
from _timing import Case
from sklearn.linear_model import LinearRegression

from skbreaks import BreakAwareRegressor, backtest
from skbreaks.model_selection import ExpandingSplit

default = partial(BreakAwareRegressor, window="adaptive")


def forecast(make, X, y):
    return make().fit(X, y).predict(X[-1:])


def beside_plain(n_rows, n_features):
    data = regression(n_rows, n_features)
    ours, plain = (partial(forecast, make, *data) for make in (default, LinearRegression))
    work = f"Default fit and predict, {n_rows:,} rows, {n_features} columns"
    return Case(work, "one `LinearRegression` fit and predict", ours, plain, at_most=True)


def growth(n_rows, n_features):
    ours, fewer = (
        partial(default().fit, *regression(n, n_features)) for n in (n_rows, n_rows // 10)
    )
    work = f"Default fit, {n_rows:,} rows, {n_features} columns"
    return Case(work, "itself at a tenth of the rows", ours, fewer, at_most=True)


def whole_backtest(n_rows, n_features):
    X, y = regression(n_rows, n_features)
    ours = partial(backtest, default(), X, y, cv=ExpandingSplit(n_rows // 5))
    work = f"`backtest` of the default, {n_rows - n_rows // 5:,} expanding origins"
    return Case(work, "one default fit", ours, partial(default().fit, X, y), at_most=True)


def cases(quick: bool) -> Iterable[Case]:
    yield beside_plain(120, 5)
    for n_rows in (1_000,) if quick else (1_000, 10_000, 100_000):
        yield growth(n_rows, 5)
    yield whole_backtest(200 if quick else 10_000, 5)
    if not quick:
        yield beside_plain(1_000, 50)
        yield growth(10_000, 50)
