import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import trim_mean
from sklearn import config_context
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import StackingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from skbreaks import BreakAwareRegressor, ForecastCombiner, backtest, make_lagged
from skbreaks.exceptions import HorizonWarning, ShortSampleWarning
from skbreaks.model_selection import RecursiveSplit
from tests.designs import broken_regression

WEIGHTINGS = ["equal", "median", "trimmed", "inverse_mse", "discounted", "online"]
LINEAR = [("line", LinearRegression()), ("ridge", Ridge(30.0))]
MEMBERS = [*LINEAR, ("mean", DummyRegressor())]
WAIVED = {
    "check_sample_weight_equivalence_on_dense_data": (
        "It shuffles the rows, and equates a weight with repeated rows; both move the folds."
    )
}
X, y = broken_regression(60)


def constants(*values):
    return [
        (f"c{i}", DummyRegressor(strategy="constant", constant=c)) for i, c in enumerate(values)
    ]


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")
@parametrize_with_checks(
    [
        ForecastCombiner([LINEAR[0], ("ridge", Ridge())], weights=name)
        for name in ("trimmed", "inverse_mse", "online")
    ],
    expected_failed_checks=lambda model: {} if model.weights == "trimmed" else WAIVED,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize(("weights", "discount"), [("inverse_mse", 1.0), ("discounted", 0.8)])
def test_weights_equal_those_of_a_plain_loop(weights, discount, horizon):
    rows = np.arange(45 + horizon - 1, 60)
    errors = np.array(
        [
            [
                y[t] - clone(m).fit(X[: t - horizon + 1], y[: t - horizon + 1]).predict(X[[t]])[0]
                for _, m in MEMBERS
            ]
            for t in rows
        ]
    )
    inverse = 1 / (discount ** (59 - rows) @ errors**2)
    cv = RecursiveSplit(45, horizon=horizon)
    model = ForecastCombiner(MEMBERS, weights=weights, cv=cv, horizon=horizon, discount=0.8)
    model.fit(X, y)
    assert_array_equal(model.errors_.index, rows)
    assert_allclose(model.errors_, errors)
    assert_allclose(model.weights_, inverse / inverse.sum())
    forecasts = np.column_stack([clone(m).fit(X, y).predict(X) for _, m in MEMBERS])
    assert_allclose(model.predict_members(X), forecasts)
    assert_allclose(model.predict(X), forecasts @ inverse / inverse.sum())
    assert_allclose(model.train_predictions_, model.predict(X))


@pytest.mark.parametrize(
    ("options", "values", "expected"),
    [
        ({"weights": "equal"}, [9, 1, 2], 4),
        ({"weights": "median"}, [9, 1, 2], 2),
        ({"weights": "median"}, [9, 1, 2, 4], 3),
        ({"weights": "trimmed"}, [90, 1, 2, 3, 7], 4),
        ({"weights": "trimmed"}, [1, 2], 1.5),
        ({"weights": "trimmed", "trim": 0.0}, [9, 1, 2], 4),
        (
            {"weights": "trimmed", "trim": 0.3},
            np.arange(10) ** 2,
            trim_mean(np.arange(10) ** 2, 0.3),
        ),
    ],
)
def test_weightings_that_learn_nothing(options, values, expected):
    model = ForecastCombiner(constants(*values), **options).fit(X, y)
    assert_allclose(model.predict(X[:2]), expected)
    assert model.errors_.empty
    assert hasattr(model, "weights_") == (options["weights"] == "equal")


def test_a_member_gains_nothing_by_overfitting():
    noise = np.random.default_rng(0).normal(size=(400, 2))
    members = [("mean", DummyRegressor()), ("memory", KNeighborsRegressor(1))]
    weights = ForecastCombiner(members).fit(noise[:, :1], noise[:, 1]).weights_
    assert weights["memory"] == pytest.approx(1 / 3, abs=0.08)  # twice the mean's error variance


def test_discounting_follows_the_member_that_is_better_now():
    target = np.r_[np.zeros(85), np.ones(15)]
    model = ForecastCombiner(constants(0, 1), discount=0.8)
    assert model.fit(None, target).weights_.idxmax() == "c0"
    assert model.set_params(weights="discounted").fit(None, target).weights_.idxmax() == "c1"


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_default_folds_use_only_targets_known_at_the_origin(horizon):
    model = ForecastCombiner(MEMBERS, horizon=horizon)
    errors = model.fit(X, y).errors_
    assert errors.index[0] == 30 + horizon - 1
    for row in (29, 30, 31, 44):
        moved = model.fit(X, y + 100 * (np.arange(60) == row)).errors_
        earlier = (errors.index < row + horizon) & (errors.index != row)
        assert_allclose(moved[earlier], errors[earlier])
        assert not np.allclose(moved.iloc[-1], errors.iloc[-1])


@pytest.mark.parametrize("weights", WEIGHTINGS)
def test_a_forecast_ignores_all_after_its_origin(weights):
    members = [*LINEAR, ("pooled", BreakAwareRegressor(window="pooled", horizon=3))]
    model = ForecastCombiner(members, weights=weights, horizon=3)
    cv = RecursiveSplit(50, horizon=3, step=6)
    before = backtest(model, X, y, cv=cv).predictions
    after = backtest(model, X, y + 50 * (np.arange(60) >= 50), cv=cv).predictions
    assert before.iloc[0] == after.iloc[0]
    assert before.iloc[1] != after.iloc[1]


def test_folds_that_would_leak_raise():
    with pytest.raises(ValueError, match=r"horizon=3.*gap=2"):
        ForecastCombiner(LINEAR, cv=TimeSeriesSplit(), horizon=3).fit(X, y)
    with pytest.raises(ValueError, match="future could leak"):
        ForecastCombiner(LINEAR, cv=KFold()).fit(X, y)
    with pytest.warns(HorizonWarning, match="ForecastCombiner has horizon=1"):
        ForecastCombiner(LINEAR).fit(*make_lagged(y, horizon=3))
    model = ForecastCombiner(LINEAR, cv=TimeSeriesSplit(gap=2), horizon=3).fit(X, y)
    assert len(model.errors_) == 50


def test_too_few_rows_give_equal_weights():
    with pytest.warns(ShortSampleWarning):
        assert list(ForecastCombiner(LINEAR).fit(X[:3], y[:3]).weights_) == [0.5, 0.5]


@pytest.mark.parametrize("scale", [1e-200, 1e-8, 1e200])
def test_units_do_not_matter(scale):
    model = ForecastCombiner(
        [("mean", DummyRegressor()), ("median", DummyRegressor(strategy="median"))]
    )
    assert_allclose(model.fit(X, y).weights_, clone(model).fit(X, scale * y).weights_)


def test_perfect_members_share_all_the_weight():
    members = [LINEAR[0], ("again", BreakAwareRegressor(window="full")), MEMBERS[2]]
    assert_allclose(ForecastCombiner(members).fit(X, X[:, 0]).weights_, [0.5, 0.5, 0], atol=1e-15)
    assert_allclose(ForecastCombiner(members).fit(X, np.zeros(60)).weights_, 1 / 3)


def test_a_search_reaches_and_drops_members():
    grid = {"ridge__alpha": [1.0, 1e4], "mean": ["drop"], "weights": ["equal"]}
    cv = RecursiveSplit(50, test_size=5)
    search = GridSearchCV(ForecastCombiner(MEMBERS), grid, cv=cv, scoring="neg_mean_squared_error")
    best = search.fit(X, y).best_estimator_
    assert list(best.named_estimators_) == ["line", "ridge"]
    assert best.named_estimators_.ridge.alpha == 1.0
    assert MEMBERS[1][1].alpha == 30.0


def test_frames_reach_the_members_as_they_are():
    frame = pd.DataFrame(X.copy(), pd.period_range("2000Q1", periods=60, freq="Q"), ["a", "b"])
    frame.iloc[3, 0] = np.nan
    trees = [
        (f"d{depth}", DecisionTreeRegressor(max_depth=depth, random_state=0)) for depth in (1, 3)
    ]
    model = ForecastCombiner(trees).fit(frame, y)
    assert model.errors_.index.equals(frame.index[30:])
    assert list(model.estimators_[0].feature_names_in_) == ["a", "b"]
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(frame), model.predict(frame))
    with pytest.raises(ValueError, match="NaN in column 'a', first at row 2000Q4"):
        ForecastCombiner(LINEAR).fit(frame, y)


def test_weights_on_rows_are_routed():
    weights = np.linspace(0.1, 2, 60)
    with config_context(enable_metadata_routing=True):
        members = [
            (f"asks_{asks}", LinearRegression().set_fit_request(sample_weight=asks))
            for asks in (True, False)
        ]
        model = ForecastCombiner(members).fit(X, y, sample_weight=weights)
    for name, used in (("asks_True", weights), ("asks_False", None)):
        alone = ForecastCombiner(LINEAR[:1]).fit(X, y, sample_weight=used)
        assert_allclose(
            model.named_estimators_[name].coef_, LinearRegression().fit(X, y, used).coef_
        )
        assert_allclose(model.errors_[name], alone.errors_["line"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": [LinearRegression()]}, r"list of \(name, regressor\) pairs"),
        ({"estimators": [("a", "drop")]}, "not all of them 'drop'"),
        ({"estimators": LINEAR * 2}, "'line' cannot name a member"),
        ({"estimators": [("cv", Ridge())]}, "'cv' cannot name a member"),
        ({"estimators": [("a", None)]}, "'a' must be a regressor"),
        ({"weights": [1, 2]}, "weights must be one of"),
        ({"discount": 1.5}, "discount must be"),
        ({"trim": 0.6}, "trim must be"),
        ({"horizon": 0}, "horizon must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ForecastCombiner(**{"estimators": LINEAR, **options}).fit(X, y)


def test_a_stack_is_a_regressor_before_it_is_fitted():
    X = np.random.default_rng(0).normal(size=(40, 2))
    y, stack = X.sum(axis=1), StackingRegressor([("ridge", Ridge())], cv=2)
    combined = ForecastCombiner([("stack", stack)], weights="equal").fit(X, y)
    np.testing.assert_allclose(combined.predict(X), stack.fit(X, y).predict(X))
