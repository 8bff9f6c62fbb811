import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor
from skbreaks.detection import forecast_break_test, sup_wald_test
from skbreaks.exceptions import ShortSampleWarning
from skbreaks.windows import Combined, PreTest, Rolling

# The break moves the forecast by 1 + x[0], so some of these rows feel it and some do not.
ROWS = np.c_[np.linspace(-2.5, 2, 10), np.cos(np.arange(10))]
REFITTED = make_pipeline(StandardScaler(), LinearRegression())


def broken(n=80, size=1.0):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    return X, X[:, 1] + size * (np.arange(n) >= 0.6 * n) * (1 + X[:, 0]) + rng.normal(size=n)


def fit(window, X, y, estimator=None, **options):
    return BreakAwareRegressor(estimator, window=window, **options).fit(X, y)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("breaking", ["all", "intercept", ["intercept", 0]])
@pytest.mark.parametrize(("test", "then"), [("wald", "post_break"), ("s", "combined")])
def test_each_row_follows_its_own_test(test, then, breaking, horizon):
    X, y = broken(size=1.8)
    model = fit(PreTest(test, then, 0.1, breaking=breaking), X, y, horizon=horizon)
    options = {"statistic": test, "forecast": then, "breaking": breaking, "horizon": horizon}
    results = [forecast_break_test(X, y, row, **options) for row in ROWS]
    expected = [r.forecasts[then if r.pvalue <= 0.1 else "full"] for r in results]
    np.testing.assert_allclose(model.predict(ROWS), expected, rtol=1e-9)
    table = model.explain(ROWS)
    for name in ("statistic", "pvalue", "break_index"):
        np.testing.assert_allclose(table[name], [getattr(r, name) for r in results], rtol=1e-9)
    assert table["rejected"].equals(table["pvalue"] <= 0.1)
    assert table["rejected"].nunique() == (1 if breaking == "intercept" else 2)
    assert table["start"].equals(table["break_index"] * table["rejected"])


@pytest.mark.parametrize("breaking", ["all", "intercept", [0]])
def test_combined_needs_no_rejection(breaking):
    X, y = broken(size=0.3)
    model = fit(Combined(breaking=breaking), X, y)
    results = [forecast_break_test(X, y, row, breaking=breaking) for row in ROWS]
    np.testing.assert_allclose(model.predict(ROWS), [r.forecasts["combined"] for r in results])
    table = model.explain(ROWS)
    weight, date = table.loc[0, ["post_break_weight", "break_index"]]
    assert weight == pytest.approx(results[0].statistic / (1 + results[0].statistic))
    weights = (1 - weight) / 80 + weight * (np.arange(80) >= date) / (80 - date)
    assert table["n_effective"][0] == pytest.approx(1 / np.sum(weights**2))


@pytest.mark.parametrize(("cov", "method"), [("classic", "corrected"), ("hc3", "bootstrap")])
@pytest.mark.parametrize("size", [0.0, 1.5])
def test_andrews_decides_once_for_all_rows(size, cov, method):
    X, y = broken(size=size)
    result = sup_wald_test(X, y, cov=cov, method=method, n_resamples=199)
    model = fit(PreTest("andrews", cov=cov), X, y)
    diagnostics = model.explain(ROWS).loc[3, ["statistic", "pvalue", "break_index"]].tolist()
    assert diagnostics == pytest.approx([result.statistic, result.pvalue, result.break_index])
    start = result.break_index if size else 0
    np.testing.assert_allclose(model.coef_, LinearRegression().fit(X[start:], y[start:]).coef_)
    assert model.breaks_.tolist() == ([start] if size else [])


def test_andrews_then_combined_weighs_each_row_at_its_date():
    X, y = broken(size=1.5)
    model = fit(PreTest("andrews", "combined"), X, y)
    results = [forecast_break_test(X, y, row, break_at=int(model.breaks_[0])) for row in ROWS]
    np.testing.assert_allclose(model.predict(ROWS), [r.forecasts["combined"] for r in results])


@pytest.mark.parametrize("test", ["wald", "andrews"])
@pytest.mark.parametrize("then", [Rolling(10), "optimal_rolling", "robust_weights"], ids=str)
def test_then_may_be_any_strategy(test, then):
    X, y = broken(size=1.5)
    model, inner = fit(PreTest(test, then), X, y), fit(then, X, y)
    table = model.explain(ROWS)
    assert table["rejected"].any()
    expected = np.where(table["rejected"], inner.predict(ROWS), fit("full", X, y).predict(ROWS))
    np.testing.assert_allclose(model.predict(ROWS), expected)
    assert table["start"].equals(inner.explain(ROWS)["start"] * table["rejected"])


@pytest.mark.parametrize(
    "window", [PreTest(), PreTest(breaking="intercept"), Combined(breaking=["intercept", "a"])]
)
def test_a_pipeline_gives_what_least_squares_gives(window):
    X, y = broken(40, size=3.0)
    X, rows = (pd.DataFrame(values, columns=["a", "b"]) for values in (X, ROWS))
    y, weights = pd.Series(y), np.linspace(1, 2, 40)
    ours, theirs = (
        BreakAwareRegressor(estimator, window=window).fit(X, y, weights).predict(rows)
        for estimator in (None, REFITTED)
    )
    np.testing.assert_allclose(ours, theirs)


def test_other_estimators_are_fitted_only_at_dates_that_could_reject():
    tree = DecisionTreeRegressor(max_depth=2)
    assert len(fit("pretest", *broken(300, size=0.0), tree)._rule.models) == 1
    assert len(fit("combined", *broken(300), tree)._rule.models) <= 50


@pytest.mark.parametrize("most", [1, 2, 3, 10])
def test_a_subsampled_grid_keeps_the_usual_date(most):
    X, y = broken(300, size=3.0)
    model = fit("pretest", X, y, max_windows=most)
    table = model.explain(X).query("rejected")
    assert len(model._rule.models) <= max(most, 2)
    assert table["start"].mode().item() == table["break_index"].mode().item()
    gaps = np.abs(np.subtract.outer(table["break_index"].to_numpy(), model._rule.starts[1:]))
    np.testing.assert_array_equal((table["start"] - table["break_index"]).abs(), gaps.min(axis=1))


def test_long_data_are_searched_on_a_grid_that_holds_the_break():
    X, y = broken(6001, size=30.0)
    model = fit("pretest", X, y)
    assert len(model._rule.test.changes.dates) <= 501
    assert model.explain([[1.0, 0.0]])["start"].item() == 3601


def test_predict_leaves_the_fitted_state_alone():
    model = fit("combined", *broken())
    state, forecasts = pickle.dumps(model), model.predict(ROWS)
    assert pickle.dumps(model) == state
    one_by_one = [pickle.loads(state).predict(row[None])[0] for row in ROWS]
    np.testing.assert_allclose(forecasts, one_by_one)


@pytest.mark.parametrize("window", [PreTest(), PreTest("andrews", "combined"), Combined()])
def test_degenerate_and_short_samples(window):
    X, y = broken()
    for exact, expected in ((np.full(80, 2.0), 2.0), (X[:, 0], ROWS[:, 0])):
        model = fit(window, X, exact)
        np.testing.assert_allclose(model.predict(ROWS), expected, atol=1e-12)
        assert (model.explain(ROWS)[["pvalue", "break_index"]] == [1, -1]).all(axis=None)
    np.testing.assert_allclose(fit(window, X, np.arange(80) >= 37).predict(ROWS), 1.0)
    late_dummy = np.c_[np.arange(80) >= 75, X[:, 1]]
    assert np.isfinite(fit(window, late_dummy, y).predict(ROWS)).all()
    for n in (1, 2, 9):
        with pytest.warns(ShortSampleWarning, match="all the rows"):
            short = fit(window, X[:n], y[:n])
        np.testing.assert_allclose(short.predict(ROWS), fit("full", X[:n], y[:n]).predict(ROWS))
        assert list(short.explain(ROWS)) == list(model.explain(ROWS))


@pytest.mark.parametrize(
    "options",
    [{"test": "W"}, {"then": "after"}, {"alpha": 5}, {"trim": 0.4}, {"cov": "x"}, {"breaking": 7}],
)
def test_bad_options_raise_on_any_sample(options):
    X, y = broken(3)
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        fit(PreTest(**options), X, y)
