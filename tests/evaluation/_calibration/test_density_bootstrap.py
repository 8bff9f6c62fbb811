import numpy as np
import pandas as pd
import polars as pl
import pytest
from joblib import parallel_config
from scipy.signal import lfilter
from scipy.stats import binom
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks.evaluation import backtest
from skbreaks.evaluation._calibration.autocontour import autocontour_table, autocontour_test
from skbreaks.evaluation._calibration.bootstrap import DensityBootstrap
from skbreaks.evaluation._calibration.pits import read_pits
from skbreaks.exceptions import SkbreaksWarning
from skbreaks.forecasting._density import DensityRegressor
from skbreaks.model_selection import FixedSplit, RollingSplit
from skbreaks.preprocessing import make_lagged

RNG = np.random.default_rng(0)
X, y = make_lagged(
    pd.Series(lfilter([1], [1, -0.5], RNG.normal(size=63)), name="y"),
    pd.Series(RNG.normal(size=63), name="x"),
    lags=[1, 3],
)
LAGS = {"y_lag1": 1, "y_lag3": 3}
SCALED = make_pipeline(StandardScaler(), DensityRegressor())


def run(X=X, y=y, estimator=None, cv=None, **options):
    result = backtest(estimator or DensityRegressor(), X, y, cv=cv or FixedSplit(30))
    return autocontour_test(
        result, **{"method": "bootstrap", "n_resamples": 19, "random_state": 0, **options}
    )


@pytest.mark.parametrize("estimator", [DensityRegressor(), DensityRegressor(Ridge()), SCALED])
def test_a_resample_equals_its_slow_reference(estimator):
    cv, errors = RollingSplit(30, test_size=10), np.random.default_rng(1).normal(size=60)
    model, rebuilt, series = clone(estimator).fit(X, y), X.copy(), []
    for t in range(60):
        for name, back in LAGS.items():
            if t >= back:
                rebuilt.loc[X.index[t], name] = series[t - back]
        series.append(model.predict(rebuilt.iloc[[t]])[0] + errors[t])

    bootstrap = DensityBootstrap(read_pits(backtest(estimator, X, y, cv=cv)), None)
    assert bootstrap.simulate(model, errors[None])[0] == pytest.approx(series)
    expected = backtest(estimator, rebuilt, series, cv=cv).pit.to_numpy()
    assert bootstrap.pits(np.array(series)) == pytest.approx(expected)


def test_the_default_has_the_right_size_where_the_exact_method_does_not():
    rng, counts = np.random.default_rng(0), np.zeros(2)
    options = {"statistic": "z", "aggregate": "ave", "n_resamples": 19, "random_state": rng}
    for _ in range(300):
        series = lfilter([1], [1, -0.5], rng.normal(size=151))
        result = backtest(DensityRegressor(), series[:-1, None], series[1:], cv=FixedSplit(40))
        tests = (
            autocontour_test(result, **options),
            autocontour_test(result, method="exact", **options),
        )
        counts += [test.pvalue <= 0.05 for test in tests]
    low, high = binom.interval(0.999, 300, 0.05)
    assert low <= counts[0] <= high < counts[1]


def test_it_finds_a_break():
    series = np.random.default_rng(0).normal(size=200) * np.repeat([1, 3], [150, 50])
    assert run(None, series, cv=FixedSplit(100), n_resamples=99).pvalue == 0.01


def test_it_says_what_it_holds_fixed():
    note = "Rebuilt from the simulated y: y_lag1, y_lag3. Held fixed: x_lag1."
    assert run().notes == (note,)
    result = backtest(DensityRegressor(), X, y, cv=FixedSplit(20))
    assert autocontour_table(result, method="bootstrap", n_resamples=3).attrs["notes"] == (note,)


@pytest.mark.parametrize("estimator", [None, SCALED])
def test_containers_and_n_jobs_do_not_change_it(estimator):
    expected = run().critical_values
    for data, lags in [(X.to_numpy(), {0: 1, 1: 3}), (pl.DataFrame(X.to_dict("list")), LAGS)]:
        with parallel_config(backend="threading"):
            result = run(data, y.to_numpy(), estimator, target_lags=lags, n_jobs=2)
        assert result.critical_values == pytest.approx(expected)


def test_a_lag_is_never_held_fixed_silently():
    with pytest.raises(ValueError, match=r"target_lags.*look like lags: \{0: 1, 1: 3\}"):
        run(StandardScaler().fit_transform(X))
    with pytest.warns(SkbreaksWarning, match="'y_lag3': 3"):
        run(target_lags={"y_lag1": 1})


def test_a_simulator_stands_in_for_any_model():
    pit = np.random.default_rng(0).random(60) ** 3
    options = {"method": "bootstrap", "n_resamples": 99, "random_state": 0}
    assert autocontour_test(pit, simulator=lambda rng: rng.random(60), **options).pvalue == 0.01
    assert autocontour_test(pit, simulator=lambda rng: rng.random(60) ** 6, **options).pvalue > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target_lags": {"y_lag1": 2}}, "'y_lag1' is not y from 2 row"),
        ({"target_lags": {"z": 1}}, "names 'z'"),
        ({"X": X.drop(index=40), "y": y.drop(index=40)}, "first at row 41"),
        ({"estimator": SCALED, "cv": RollingSplit(30), "max_refits": 500}, "max_refits=None"),
        ({"simulator": lambda rng: rng.random(29)}, "returned 29 PITs, but the data have 30"),
        ({"simulator": lambda rng: rng.normal(size=30)}, "simulator returned bad PITs"),
        ({"simulator": lambda rng: np.linspace(0, 1, 30)}, "same PITs each time"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_bare_pits_need_a_simulator():
    with pytest.raises(ValueError, match="pass simulator="):
        autocontour_test(np.linspace(0, 1, 30), method="bootstrap")


def test_an_explosive_model_raises():
    pits = read_pits(backtest(DensityRegressor(), X, y, cv=FixedSplit(30)))
    bootstrap = DensityBootstrap(pits, None)
    explosive = DensityRegressor().fit(X, 2 * X["y_lag1"])
    with pytest.raises(ValueError, match="explosive"):
        bootstrap.simulate(explosive, np.ones((1, 60)))
