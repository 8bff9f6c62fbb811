"""Each strategy of Pesaran and Timmermann beside its definition, done by plain refits."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from skbreaks import BaiPerron, BreakAwareRegressor
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.metrics import Pinball
from skbreaks.windows import (
    CrossValidated,
    FullSample,
    InverseLoss,
    Pooled,
    PostBreak,
    Rolling,
    TradeOff,
)
from tests.designs import DEFICIENT, broken_regression

N, W, V = 44, 9, 6
KNOWN = [10, 24]
DETECTOR = BaiPerron(2, min_size=10)


class Reference:
    def __init__(self, design):
        X, y = broken_regression(N + 6, at=0.48, size=0.5, seed=3)
        X = DEFICIENT[design](X)
        self.X, self.y, self.X_next = X[:N], y[:N], np.r_[X[N:], X[:4]]
        self.model = cache(self._model)

    def _model(self, start, stop=N):
        return LinearRegression().fit(self.X[start:stop], self.y[start:stop])

    def forecast(self, start):
        return self.model(start).predict(self.X_next)

    def bounds(self, breaks, lookback):
        if breaks is None:
            return 0, N
        dates = breaks.fit(self.X, self.y).breaks_ if breaks is DETECTOR else breaks
        return dates[-2] if lookback == "last_two" else 0, dates[-1]

    def starts(self, breaks, lookback, latest):
        first, last = self.bounds(breaks, lookback)
        return range(min(first, latest), min(last, latest) + 1)

    def losses(self, starts, horizon, loss):
        def forecast(start, t):
            model = self.model(start, t - horizon + 1)
            return model.intercept_ + model.coef_ @ self.X[t]

        rows = range(N - V, N)
        return np.array([loss(self.y[-V:], [forecast(s, t) for t in rows]).mean() for s in starts])

    def trade_off_start(self, first, at, x):
        """(23), term by term. Starts whose window never saw the row's direction are left out."""
        Z, x = np.c_[np.ones(N), self.X], np.r_[1, x]
        regimes = []
        for start, stop in ((first, at), (at, N)):
            model, rows = self.model(start, stop), slice(start, stop)
            errors = self.y[rows] - model.predict(self.X[rows])
            variance = errors @ errors / (stop - start - np.linalg.matrix_rank(Z[rows]) - 1)
            moments = Z[rows].T @ Z[rows] / (stop - start)
            regimes.append((np.r_[model.intercept_, model.coef_], variance, moments))
        (beta1, var1, sigma1), (beta2, var2, sigma2) = regimes
        mu, psi = (beta2 - beta1) / np.sqrt(var2), (var1 - var2) / var2

        def risk(start):
            v = N - start
            fraction = (at - start) / v
            a = np.linalg.pinv(fraction * sigma1 + (1 - fraction) * sigma2, 1e-10) @ x
            return (
                fraction**2 * (mu @ sigma1 @ a) ** 2
                + fraction * psi / v * a @ sigma1 @ a
                + x @ a / v
            )

        return min(range(first, at + 1), key=risk)

    def check(self, window, expected, rows=slice(None), **options):
        model = BreakAwareRegressor(window=window, **options).fit(self.X, self.y)
        assert_allclose(model.predict(self.X_next[rows]), expected, 0, 1e-8 * self.y.std())
        return model


@pytest.fixture(scope="module", params=["plain", "early dummy", "late dummy", "all levels"])
def reference(request):
    return Reference(request.param)


dated = [(breaks, back) for breaks in (KNOWN, DETECTOR) for back in ("all", "last_two")]
with_dates = pytest.mark.parametrize(("breaks", "lookback"), dated)
with_or_without_dates = pytest.mark.parametrize(("breaks", "lookback"), [*dated, (None, "all")])


def test_fixed_windows(reference):
    reference.check(FullSample(), reference.forecast(0))
    reference.check(Rolling(12), reference.forecast(N - 12))
    reference.check(Rolling(0.5), reference.forecast(N // 2))


@with_dates
def test_post_break(reference, breaks, lookback):
    start = reference.bounds(breaks, lookback)[1]
    model = reference.check(PostBreak(breaks, lookback=lookback), reference.forecast(start))
    assert model.breaks_[-1] == start
    assert model.explain(reference.X_next)["n_effective"].eq(N - start).all()


@with_dates
def test_trade_off(reference, breaks, lookback):
    rows = slice(6)  # these continue the last regime, so every window has seen their direction
    starts = [
        reference.trade_off_start(*reference.bounds(breaks, lookback), x)
        for x in reference.X_next[rows]
    ]
    expected = [reference.forecast(start)[row] for row, start in enumerate(starts)]
    model = reference.check(TradeOff(breaks, lookback=lookback), expected, rows)
    assert_array_equal(model.explain(reference.X_next[rows])["start"], starts)


def test_trade_off_depends_on_the_row_and_reaches_back_for_an_unseen_direction():
    reference = Reference("early dummy")
    model = BreakAwareRegressor(window=TradeOff([24])).fit(reference.X, reference.y)
    starts = model.explain(reference.X_next)["start"]
    assert starts[:6].nunique() > 1
    assert (starts[6:] < 24).all()
    assert not hasattr(model, "coef_")


@with_or_without_dates
def test_pooled(reference, breaks, lookback):
    starts = reference.starts(breaks, lookback, N - W - 1)
    expected = np.mean([reference.forecast(start) for start in starts], axis=0)
    model = reference.check(Pooled(breaks, W, lookback=lookback), expected)
    assert_array_equal(model.window_starts_, starts)


@with_or_without_dates
@pytest.mark.parametrize(
    ("horizon", "loss"), [(1, lambda y, f: (y - f) ** 2), (3, Pinball(0.8))], ids=["h1", "h3"]
)
def test_cross_validated_and_inverse_loss(reference, breaks, lookback, horizon, loss):
    starts = reference.starts(breaks, lookback, N - W - V - horizon)
    losses = reference.losses(starts, horizon, loss)
    each = np.array([reference.forecast(start) for start in starts])
    best = np.argmax(losses <= losses.min() * (1 + 1e-12))
    for strategy, expected in [
        (CrossValidated, each[best]),
        (InverseLoss, np.average(each, axis=0, weights=1 / losses)),
    ]:
        model = reference.check(
            strategy(breaks, W, V, loss, lookback=lookback), expected, horizon=horizon
        )
        assert_allclose(model.window_losses_, losses)


@pytest.mark.parametrize("window", [InverseLoss(None, W, 3), Pooled(), TradeOff(KNOWN)], ids=repr)
def test_refits_equal_updates_when_exact(window):
    reference = Reference("early dummy")
    expected = (
        BreakAwareRegressor(window=window, horizon=2)
        .fit(reference.X, reference.y)
        .predict(reference.X_next)
    )
    pipeline = make_pipeline(LinearRegression())
    reference.check(window, expected, estimator=pipeline, horizon=2, max_windows=None)


@pytest.mark.parametrize("window", ["pooled", "weighted"])
def test_a_grid_of_starts_stays_close_to_all_of_them(window):
    X, y = broken_regression(600)
    exact, subsampled = (
        BreakAwareRegressor(window=window, max_windows=most).fit(X, y) for most in (None, 30)
    )
    assert len(subsampled.window_starts_) == 30
    assert_allclose(subsampled.coef_, exact.coef_, rtol=0.01)


def test_long_data_get_a_grid_that_is_dense_near_the_end():
    X, y = broken_regression(6000)
    gaps = np.diff(BreakAwareRegressor(window="pooled").fit(X, y).window_starts_)
    assert len(gaps) < 100
    assert gaps[0] > 5 * gaps[-1]
    assert abs(BreakAwareRegressor(window="post_break").fit(X, y).breaks_[0] - 3600) <= 12


def test_ties_go_to_the_longer_window():
    X = broken_regression(60)[0]
    assert BreakAwareRegressor(window="cv").fit(X, 1 + X @ [2, 3]).window_starts_ == [0]
    step = X @ [2, 3] + (np.arange(60) >= 21)
    assert BreakAwareRegressor(window="cv").fit(X, step).window_starts_ == [21]


def test_an_empty_list_of_breaks_means_that_nothing_broke():
    X, y = broken_regression()
    for strategy in (PostBreak, TradeOff, CrossValidated, InverseLoss, Pooled):
        assert BreakAwareRegressor(window=strategy([])).fit(X, y).window_starts_ == [0]


@pytest.mark.parametrize(
    ("index", "label", "outside"),
    [
        (pd.period_range("2000Q1", periods=40, freq="Q"), "2005Q1", ["1990Q1", "2000Q1", "2010Q1"]),
        (pd.date_range("2000", periods=40, freq="QS", tz="UTC"), "2005", ["1999-01", "2030"]),
        (pd.RangeIndex(1980, 2020), "2000", ["1980", "2020"]),
    ],
)
def test_known_dates_outside_the_training_rows_have_no_effect(index, label, outside):
    y = pd.Series(broken_regression(40)[1], index)
    model = BreakAwareRegressor(window=PostBreak([label, *outside])).fit(None, y)
    assert model.breaks_.tolist() == [20]
    assert model.break_labels_[0] == index[20]
    with pytest.raises(ValueError, match="'spring' is not in the index"):
        BreakAwareRegressor(window=PostBreak(["spring"])).fit(None, y)


@pytest.mark.parametrize(("at", "message"), [(80, "after the training rows"), (78, "fewer rows")])
def test_a_known_break_that_cannot_be_used_is_reported(at, message):
    with pytest.warns(ShortSampleWarning, match=message):
        model = BreakAwareRegressor(window=PostBreak([30, at])).fit(*broken_regression(80))
    assert model.window_starts_ == [30]


@pytest.mark.parametrize("strategy", [CrossValidated, InverseLoss, Pooled])
def test_too_few_rows(strategy):
    X, y = broken_regression(9)
    with pytest.warns(ShortSampleWarning, match="n_samples=9"):
        model = BreakAwareRegressor(window=strategy()).fit(X, y)
    assert_allclose(model.coef_, LinearRegression().fit(X, y).coef_)
    with pytest.raises(ValueError, match=r"min_size=9.*n_samples=9"):
        BreakAwareRegressor(window=strategy(min_size=9)).fit(X, y)


@pytest.mark.parametrize(
    ("window", "message"),
    [
        (Rolling(81), "size=81 rows, but n_samples=80"),
        (Rolling(1.5), "a float between 0 and 1"),
        (Pooled(lookback="last"), "lookback must be one of"),
        (PostBreak([-3]), "from 1 to 79"),
        (PostBreak(["2001"]), "the data have no index"),
        (CrossValidated(loss="mse"), "loss must be"),
        (CrossValidated(loss=lambda y, f: 1.0), "one loss a row"),
        (InverseLoss(loss=lambda y, f: -abs(y - f)), "never negative"),
        ("rolling", r"Rolling\(60\)"),
    ],
)
def test_bad_arguments(window, message):
    with pytest.raises(ValueError, match=message):
        BreakAwareRegressor(window=window).fit(*broken_regression(80))


def test_the_trade_off_does_not_trust_a_regime_that_it_fits_exactly():
    """Three post-break rows leave three coefficients no residual, which is no sign of no noise."""
    kept = []
    for seed in range(20):
        X, y = broken_regression(60, size=0, seed=seed)
        model = BreakAwareRegressor(window=TradeOff([57])).fit(X, y)
        kept.append(model.explain([[1.0, 1.0]])["pre_break_rows"].item())
    assert np.median(kept) > 0
