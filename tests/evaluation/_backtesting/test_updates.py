import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, SGDRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import DensityRegressor, backtest, evaluation
from skbreaks.exceptions import SkbreaksWarning, WindowFitError
from skbreaks.model_selection import ExpandingSplit, FixedSplit
from tests.designs import broken_regression
from tests.panels import make_panel

X, Y = broken_regression(60)


class LatestOutcome(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        self.seen_ = list(y)
        return self

    def partial_fit(self, X, y):
        self.seen_ += list(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.seen_[-1] + 1000 * len(self.seen_))


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("options", [{"test_size": 7}, {"test_size": 4, "step": 9}])
@pytest.mark.parametrize("kind", [ExpandingSplit, FixedSplit])
def test_each_outcome_arrives_once_and_as_soon_as_it_is_known(kind, options, horizon):
    cv, y = kind(20, horizon=horizon, **options), np.arange(60.0)
    run = backtest(LatestOutcome(), X, y, cv=cv, update=True)
    latest = run.predictions.index - horizon
    assert_allclose(run.predictions, latest + 1000 * (latest + 1))
    assert run.update


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_panel_learns_whole_periods(horizon):
    X, y = make_panel(holes=0.2)
    run = backtest(LatestOutcome(), X, y, cv=FixedSplit(50, horizon=horizon), update=True)
    known = y.groupby("month").size().cumsum().shift(horizon)
    assert_allclose(
        run.predictions.groupby("month").mean().div(1000).round(), known[49 + horizon :]
    )


def test_the_last_step_of_a_pipeline_learns_with_its_weights():
    weights = np.arange(60) % 3 / 2
    model = make_pipeline(StandardScaler(), SGDRegressor(random_state=0, shuffle=False))
    run = backtest(model, X, Y, cv=FixedSplit(40), update=True, params={"sample_weight": weights})
    first = np.flatnonzero(weights[:40])
    fitted = clone(model).fit(X[first], Y[first], sgdregressor__sample_weight=weights[first])
    for t in range(40, 60):
        assert run.predictions[t] == pytest.approx(fitted.predict(X[[t]])[0])
        if weights[t]:
            fitted[-1].partial_fit(fitted[0].transform(X[[t]]), Y[[t]], weights[[t]])


@pytest.mark.parametrize("model", [None, Lasso(), FrozenEstimator(SGDRegressor().fit(X, Y))])
def test_a_model_that_cannot_learn_is_named(model):
    with pytest.raises(TypeError, match="ForecastCorrector"):
        backtest(model, X, Y, cv=FixedSplit(40), update=True)


def test_a_failed_update_names_its_row():
    class Failing(LatestOutcome):
        def partial_fit(self, X, y):
            raise ArithmeticError("overflow")

    with pytest.raises(WindowFitError, match=r"failed to learn from .* \[40, 41\): overflow"):
        backtest(Failing(), X, Y, cv=FixedSplit(40), update=True)


def test_comparisons_take_the_result_and_other_tests_say_what_they_do_not_cover():
    model, cv = DensityRegressor(SGDRegressor(random_state=0), calibration="online"), FixedSplit(30)
    fixed, updated = (backtest(model, X, Y, cv=cv, update=update) for update in (False, True))
    table = evaluation.compare_forecasts([fixed, updated])
    assert table["mean_loss"].tolist() == pytest.approx(
        [fixed.losses.mean(), updated.losses.mean()]
    )
    assert updated.losses.mean() != pytest.approx(fixed.losses.mean())
    with pytest.warns(SkbreaksWarning, match="does not cover updates"):
        evaluation.compare_forecasts([fixed, updated], test="clark_west")
    results = [evaluation.breakdown_test(updated), evaluation.rationality_test(updated)]
    results += [evaluation.calibration_test(run, n_resamples=9) for run in (fixed, updated)]
    assert all("does not cover" in " ".join(result.notes) for result in results)
    for method in ("bootstrap", "location_scale"):
        with pytest.raises(ValueError, match="updates"):
            evaluation.calibration_test(updated, method=method)
