"""Weights reach the regressor, the errors and the scores, with metadata routing on or off."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestRegressor, StackingRegressor, VotingRegressor
from sklearn.linear_model import Lasso, Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skbreaks import BreakAwareRegressor, DensityRegressor, ForecastCombiner
from skbreaks.metrics import (
    LossRecorder,
    make_autocontour_scorer,
    make_breakdown_scorer,
    make_crps_scorer,
    make_surprise_scorer,
)
from skbreaks.model_selection import RecursiveSplit
from skbreaks.windows import ExponentialWeights, Rolling, Selection, WindowStrategy
from tests.designs import broken_regression

X, Y = broken_regression(120)
WEIGHTS = np.random.default_rng(1).uniform(0.1, 3, 120)
DISCOUNT = 0.5 ** (np.arange(120)[::-1] / 20)
WRAPPERS = {
    "pipeline": lambda model: make_pipeline(FunctionTransformer(), model),
    "search": lambda model: GridSearchCV(model, {}, cv=TimeSeriesSplit(2), scoring=score),
    "target": TransformedTargetRegressor,
    "ours": lambda model: BreakAwareRegressor(model, window="full"),
}
CV = RecursiveSplit(90, test_size=30)


def score(model, X, y):
    return -np.mean((y - model.predict(X)) ** 2)


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.mark.filterwarnings("ignore:The scoring")
@pytest.mark.parametrize("asks", ["off", "nothing", True, "alias"])
@pytest.mark.parametrize("inner", WRAPPERS)
@pytest.mark.parametrize("outer", WRAPPERS)
def test_both_kinds_of_weight_pass_any_nesting(outer, inner, asks):
    with sklearn.config_context(enable_metadata_routing=asks != "off"):
        ridge = Ridge(5.0)
        if asks in (True, "alias"):
            ridge.set_fit_request(sample_weight=asks)
        key = "alias" if asks == "alias" else "sample_weight"
        params = {} if asks == "nothing" else {key: WEIGHTS}
        nested = WRAPPERS[outer](WRAPPERS[inner](ridge))
        model = BreakAwareRegressor(nested, window=ExponentialWeights(20)).fit(X, Y, **params)
    want = Ridge(5.0).fit(X, Y, DISCOUNT * params.get(key, 1.0))
    assert_allclose(model.predict(X[-2:]), want.predict(X[-2:]))


@pytest.mark.usefixtures("routing")
def test_a_step_that_asked_for_nothing_does_not_stop_a_strategys_weights():
    pipeline = make_pipeline(StandardScaler(), Ridge().set_fit_request(sample_weight=True))
    got = BreakAwareRegressor(pipeline, window=ExponentialWeights(20)).fit(X, Y).predict(X)
    scaled = StandardScaler().fit_transform(X)
    assert_allclose(got, Ridge().fit(scaled, Y, DISCOUNT).predict(scaled))


@pytest.mark.filterwarnings("ignore:The scoring")
def test_weights_reach_ensembles():
    forest = RandomForestRegressor(3, random_state=0)
    for wrapped in (WRAPPERS["search"](forest), VotingRegressor([("a", forest)])):
        model = BreakAwareRegressor(wrapped, window=ExponentialWeights(20)).fit(X, Y)
        assert_allclose(model.predict(X), sklearn.clone(forest).fit(X, Y, DISCOUNT).predict(X))


def test_a_regressor_without_weights_is_named():
    nested = WRAPPERS["search"](make_pipeline(StandardScaler(), KNeighborsRegressor()))
    with pytest.raises(ValueError, match=r"KNeighborsRegressor\.fit takes no sample_weight"):
        BreakAwareRegressor(nested, window=ExponentialWeights(20)).fit(X, Y)


@pytest.mark.parametrize("is_on", [False, True])
def test_an_ensemble_that_cannot_hand_weights_on_says_so_and_the_default_does_without(is_on):
    members = [("a", make_pipeline(StandardScaler(), Ridge()))]
    ensemble = StackingRegressor(members, cv=2) if is_on else VotingRegressor(members)
    with sklearn.config_context(enable_metadata_routing=is_on):
        with pytest.raises(ValueError, match="needs weights on rows"):
            BreakAwareRegressor(ensemble, window=ExponentialWeights(20)).fit(X, Y)
        assert BreakAwareRegressor(ensemble).fit(X, Y).score(X[-40:], Y[-40:]) > 0.7


@pytest.mark.parametrize("container", [pd.Index, pd.Series, pd.Categorical, list])
def test_any_fit_parameter_with_an_entry_a_row_is_cut(container):
    search = GridSearchCV(Ridge(), {}, cv=GroupKFold(2))
    model = BreakAwareRegressor(search, window=Rolling(40))
    model.fit(X, Y, groups=container(np.arange(120) // 4))
    assert_allclose(model.predict(X), Ridge().fit(X[-40:], Y[-40:]).predict(X))


@pytest.mark.usefixtures("routing")
@pytest.mark.parametrize(
    "wrap", [BreakAwareRegressor, DensityRegressor, lambda m: ForecastCombiner([("a", m)])]
)
def test_routed_weights_reach_score(wrap):
    model = wrap(Ridge().set_fit_request(sample_weight=True)).set_score_request(sample_weight=True)
    options = {"params": {"sample_weight": WEIGHTS}, "return_estimator": True}
    run = cross_validate(model, X, Y, cv=CV, **options)
    want = r2_score(Y[90:], run["estimator"][0].predict(X[90:]), sample_weight=WEIGHTS[90:])
    assert run["test_score"] == pytest.approx([want])


@pytest.mark.parametrize(
    "make",
    [make_crps_scorer, make_breakdown_scorer, make_surprise_scorer, make_autocontour_scorer],
)
def test_scorers_get_weights_with_routing_on_or_off(make):
    fitted = DensityRegressor().fit(X[:90], Y[:90], WEIGHTS[:90])
    want = make()(fitted, X[90:], Y[90:], sample_weight=WEIGHTS[90:])
    options = {"param_grid": {}, "cv": CV, "refit": "ours"}
    search = GridSearchCV(DensityRegressor(), scoring={"ours": make()}, **options)
    if not sklearn.__version__.startswith("1.6."):  # whose searches give scorers no weights unasked
        assert search.fit(X, Y, sample_weight=WEIGHTS).best_score_ == pytest.approx(want)
    with sklearn.config_context(enable_metadata_routing=True):
        model = DensityRegressor().set_fit_request(sample_weight=True)
        scoring = {"ours": make().set_score_request(sample_weight=True)}
        search = GridSearchCV(model, scoring=scoring, **options)
        assert search.fit(X, Y, sample_weight=WEIGHTS).best_score_ == pytest.approx(want)


def test_the_surprise_score_weighs_both_sides():
    model = LossRecorder(in_sample="plain").fit(X[:90], Y[:90], WEIGHTS[:90])
    losses = (Y - model.predict(X)) ** 2
    past, future = (np.average(losses[s], weights=WEIGHTS[s]) for s in np.s_[:90, 90:])
    got = make_surprise_scorer()(model, X[90:], Y[90:], sample_weight=WEIGHTS[90:])
    assert got == pytest.approx(past - future)


def test_a_steps_weights_weigh_the_densitys_errors():
    pipeline = make_pipeline(FunctionTransformer(), Lasso(0.01))
    got = DensityRegressor(pipeline).fit(X, Y, lasso__sample_weight=DISCOUNT)
    assert got.scale_ == pytest.approx(DensityRegressor(Lasso(0.01)).fit(X, Y, DISCOUNT).scale_)


class TwoHalfLives(WindowStrategy):
    def select(self, history):
        weights = np.array([DISCOUNT, DISCOUNT**2])
        self.losses_ = history.validation_losses([0, 0], 5, row_weights=weights)
        self.blocks_ = history.walk_forward(0, 115, [116, 120], row_weights=weights)
        return Selection([0, 0], [1, 3], row_weights=weights)


@pytest.mark.parametrize("model", [Ridge(), Lasso(0.01)])
def test_each_candidate_may_have_its_own_row_weights(model):
    def forecast(weights, stop, rows):
        return sklearn.clone(model).fit(X[:stop], Y[:stop], weights[:stop]).predict(X[rows])

    got, both = BreakAwareRegressor(model, window=TwoHalfLives()).fit(X, Y), (DISCOUNT, DISCOUNT**2)
    assert_allclose(
        got.predict(X[:2]), [0.25, 0.75] @ np.array([forecast(w, 120, [0, 1]) for w in both])
    )
    assert_allclose(
        got.row_weights_, sum(s * w / w.sum() for s, w in zip((0.25, 0.75), both, strict=True))
    )
    errors = [[Y[t] - forecast(w, t, [t])[0] for t in range(115, 120)] for w in both]
    assert_allclose(got.window_.losses_, np.mean(np.square(errors), axis=1))
    assert_allclose(got.window_.blocks_[1], forecast(both[1], 115, slice(115, 120)))
