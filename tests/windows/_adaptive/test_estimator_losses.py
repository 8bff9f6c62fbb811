import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import (
    BaggingRegressor,
    GradientBoostingRegressor,
    HistGradientBoostingRegressor,
    RandomForestRegressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import (
    GammaRegressor,
    Lasso,
    PoissonRegressor,
    QuantileRegressor,
    TweedieRegressor,
)
from sklearn.metrics import mean_tweedie_deviance
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor
from skbreaks._base.losses import Pinball, absolute_error, squared_error
from skbreaks.windows._adaptive.losses import Deviance, resolve_loss


@pytest.mark.parametrize(
    ("estimator", "loss"),
    [
        (None, squared_error),
        (Lasso(alpha=0.3), squared_error),
        (GradientBoostingRegressor(loss="huber", alpha=0.8), squared_error),
        (GradientBoostingRegressor(loss="quantile", alpha=0.8), Pinball(0.8)),
        (GradientBoostingRegressor(loss="absolute_error"), absolute_error),
        (HistGradientBoostingRegressor(loss="quantile", quantile=0.1), Pinball(0.1)),
        (HistGradientBoostingRegressor(loss="poisson"), Deviance(1)),
        (RandomForestRegressor(criterion="absolute_error"), absolute_error),
        (RandomForestRegressor(criterion="poisson"), Deviance(1)),
        (QuantileRegressor(quantile=0.7, alpha=0.2), Pinball(0.7)),
        (DummyRegressor(strategy="median"), absolute_error),
        (PoissonRegressor(), Deviance(1)),
        (GammaRegressor(), Deviance(2)),
        (TweedieRegressor(power=1.2), Deviance(1.2)),
        (TweedieRegressor(power=0), squared_error),
    ],
    ids=lambda value: getattr(value, "__name__", repr(value)),
)
def test_scikit_learns_objectives(estimator, loss):
    assert resolve_loss("auto", estimator) == loss


@pytest.mark.parametrize(
    ("library", "params", "loss"),
    [
        ("lightgbm", {}, squared_error),
        ("lightgbm", {"objective": "quantile"}, Pinball(0.9)),
        ("lightgbm", {"objective": "quantile", "alpha": 0.2}, Pinball(0.2)),
        ("lightgbm", {"objective": "mae"}, absolute_error),
        ("lightgbm", {"application": "poisson"}, Deviance(1)),
        ("lightgbm", {"objective": "tweedie"}, Deviance(1.5)),
        ("xgboost", {"alpha": 0.5}, squared_error),
        ("xgboost", {"objective": "reg:quantileerror", "quantile_alpha": [0.3]}, Pinball(0.3)),
        ("xgboost", {"objective": "reg:absoluteerror"}, absolute_error),
        ("xgboost", {"objective": "count:poisson"}, Deviance(1)),
        ("xgboost", {"objective": "reg:tweedie", "tweedie_variance_power": 1.1}, Deviance(1.1)),
    ],
)
def test_the_boosting_libraries_objectives(library, params, loss):
    name = {"lightgbm": "LGBMRegressor", "xgboost": "XGBRegressor"}[library]
    assert resolve_loss("auto", getattr(pytest.importorskip(library), name)(**params)) == loss


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: make_pipeline(StandardScaler(), model),
        lambda model: GridSearchCV(make_pipeline(StandardScaler(), model), {}),
        lambda model: TransformedTargetRegressor(model, func=np.log, inverse_func=np.exp),
        lambda model: FrozenEstimator(model.fit([[0], [1]], [0, 1])),
        BaggingRegressor,
        BreakAwareRegressor,
    ],
)
def test_the_objective_is_found_inside_wrappers(wrap):
    assert resolve_loss("auto", wrap(QuantileRegressor(quantile=0.7))) == Pinball(0.7)


def test_a_given_loss_wins_and_negative_targets_have_no_deviance():
    assert resolve_loss("absolute_error", PoissonRegressor()) is absolute_error
    assert resolve_loss("auto", PoissonRegressor(), np.array([-1.0, 2.0])) is squared_error


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_the_deviance_is_scikit_learns(power):
    y, mean = np.random.default_rng(0).gamma(2, size=(2, 50))
    y[:10] *= power == 2
    expected = mean_tweedie_deviance(y, mean, power=power)
    assert_allclose(Deviance(power)(y, mean).mean(), expected, rtol=1e-4)
