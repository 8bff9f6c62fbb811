import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skbreaks import BaiPerron, backtest
from skbreaks.exceptions import SkbreaksWarning
from skbreaks.model_selection import RecursiveSplit
from skbreaks.preprocessing import LevelShiftAdjuster, RegimeEncoder
from tests.designs import broken_regression
from tests.panels import make_panel

QUARTERS = pd.period_range("2000Q1", periods=80, freq="Q")
X, y = broken_regression(80, size=4.0)
SHIFTED = X + np.c_[8.0 * (np.arange(80) >= 30), np.zeros(80)]
TRANSFORMERS = [RegimeEncoder(), RegimeEncoder(interactions=True), LevelShiftAdjuster()]
short_samples = pytest.mark.filterwarnings("ignore::skbreaks.exceptions.ShortSampleWarning")

on_undated_rows = pytest.mark.filterwarnings("ignore:.*training rows again, but without dates")


def framed(values, index=QUARTERS):
    return pd.DataFrame(values, index, ["a", "b"])


@short_samples
@estimator_checks.parametrize_with_checks(TRANSFORMERS[1:])
@on_undated_rows
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@short_samples
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("transformer", TRANSFORMERS[1:], ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
@on_undated_rows
def test_scikit_learn_checks_of_names_and_output(transformer, check):
    getattr(estimator_checks, check)(type(transformer).__name__, transformer)


def test_dummies_and_their_names():
    encoder = RegimeEncoder(["2005Q1", 60], interactions=True).set_output(transform="pandas")
    frame = framed(X)
    regime = np.repeat([0, 1, 2], [20, 40, 20])
    expected = frame.assign(regime_1=1.0 * (regime == 1), regime_2=1.0 * (regime == 2))
    for number in (1, 2):
        for name in "ab":
            expected[f"{name}_regime_{number}"] = frame[name] * (regime == number)
    pd.testing.assert_frame_equal(encoder.fit_transform(frame), expected)
    pd.testing.assert_frame_equal(encoder.transform(frame[::-3]), expected[::-3])
    assert list(encoder.break_labels_.astype(str)) == ["2005Q1", "2015Q1"]


@on_undated_rows
def test_interactions_give_the_post_break_forecast():
    model = make_pipeline(RegimeEncoder(interactions=True), LinearRegression()).fit(X, y)
    assert_array_equal(model[0].breaks_, BaiPerron().fit(X, y).breaks_)
    last = model[0].breaks_[-1]
    assert_allclose(model.predict(X), LinearRegression().fit(X[last:], y[last:]).predict(X))


def test_no_break_appends_nothing_and_no_predictor_is_needed():
    assert_array_equal(RegimeEncoder().fit_transform(X, X @ [1, 2]), X)
    step = np.repeat([0.0, 1.0], 20)
    assert_array_equal(RegimeEncoder().fit_transform(None, step), step[:, None])


@on_undated_rows
def test_each_column_moves_to_its_own_current_level():
    adjuster = LevelShiftAdjuster()
    adjusted = adjuster.fit_transform(SHIFTED)
    assert [list(breaks) for breaks in adjuster.breaks_] == [[30], []]
    expected = SHIFTED.copy()
    expected[:30, 0] += SHIFTED[30:, 0].mean() - SHIFTED[:30, 0].mean()
    assert_allclose(adjusted, expected)
    assert_array_equal(adjuster.transform(SHIFTED), SHIFTED)
    assert_allclose(adjuster.fit(framed(SHIFTED)).transform(framed(SHIFTED)), expected)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.PeriodIndex(["1980Q1", "2009Q4", "2010Q1", "2050Q1"], freq="Q"), [0, 0, 1, 1]),
        (pd.PeriodIndex(["2009-12", "2010-01"], freq="M"), [0, 1]),
        (pd.DatetimeIndex(["2009-12-31", "2010-01-01"]), [0, 1]),
        (pd.Index(["2009Q4", "2010Q1"]), [0, 1]),
        (pd.RangeIndex(2), [1, 1]),
    ],
)
@pytest.mark.parametrize("training", [QUARTERS, QUARTERS.to_timestamp().as_unit("s")])
def test_rows_are_placed_by_their_dates(training, index, expected):
    encoder = RegimeEncoder([40]).fit(framed(X, training))
    assert list(encoder.transform(framed(X[: len(index)], index))[:, -1]) == expected


def test_time_zones():
    hours = pd.date_range("2020", periods=80, freq="h", tz="Europe/Paris")
    encoder = RegimeEncoder([40]).fit(framed(X, hours))
    assert_array_equal(
        encoder.transform(framed(X, hours.tz_convert("UTC")))[:, -1], np.arange(80) >= 40
    )
    with pytest.raises(ValueError, match="time zone"):
        encoder.transform(framed(X, hours.tz_localize(None)))


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
@pytest.mark.parametrize("wrap", [np.asarray, framed])
@on_undated_rows
def test_a_forecast_ignores_all_after_its_origin(transformer, wrap):
    model = make_pipeline(transformer, LinearRegression())
    cv, rows = RecursiveSplit(64, horizon=2, step=12), np.arange(80)
    before = backtest(model, wrap(SHIFTED), y, cv=cv).predictions
    moved = SHIFTED + 30.0 * ((rows >= 64) & (rows != 65))[:, None]
    after = backtest(model, wrap(moved), y - 50 * (rows >= 64), cv=cv).predictions
    assert before.iloc[0] == after.iloc[0]
    assert before.iloc[1] != after.iloc[1]


def test_a_known_break_after_the_training_rows_is_not_used():
    assert RegimeEncoder(["2015Q1"]).fit(framed(X)[:40]).transform(framed(X)).shape == (80, 2)


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
def test_bad_input_is_named(transformer):
    holed = framed(X.copy())
    holed.iloc[5, 1] = np.nan
    with pytest.raises(ValueError, match="NaN in column 'b', first at row 2001Q2"):
        transformer.fit(holed, y)
    with pytest.raises(ValueError, match="newest first"):
        transformer.fit(framed(X)[::-1], y)
    with pytest.raises(ValueError, match="date of row 1 is missing"):
        transformer.fit(framed(X), y).transform(framed(X[:2], pd.DatetimeIndex(["2001", None])))


def test_a_name_is_never_given_twice():
    with pytest.raises(ValueError, match="already has a column named 'regime_1'"):
        RegimeEncoder([40]).fit(framed(X).assign(regime_1=0)).get_feature_names_out()


@pytest.mark.parametrize("kind", [RegimeEncoder, LevelShiftAdjuster])
def test_integer_years_are_dates_and_undated_training_rows_warn(kind):
    X = pd.DataFrame({"x": np.arange(20.0)}, range(1990, 2010))
    expected = (model := kind([10])).fit_transform(X)
    np.testing.assert_array_equal(model.transform(X), expected)
    with pytest.warns(SkbreaksWarning, match="training rows again, but without dates"):
        undated = model.transform(X.reset_index(drop=True))
    np.testing.assert_array_equal(undated[10:], expected[10:])
    with pytest.raises(ValueError, match=r"'c' of X is not numeric.*ColumnTransformer"):
        kind([10]).fit(X.assign(c="text"))


@pytest.mark.parametrize("detector", [None, ["2013-05"]])
def test_a_panel_has_common_regimes(detector):
    X, y = make_panel(shift=4.0, holes=0.1)
    X = X.sample(frac=1, random_state=0)
    encoder = RegimeEncoder(detector)
    expected = np.c_[X, X.index.get_level_values("month") >= "2013-05"]
    assert np.array_equal(encoder.fit_transform(X, y[X.index]), expected)
    assert np.array_equal(encoder.transform(X), expected)
    assert list(map(str, encoder.break_labels_)) == ["2013-05"]
    with pytest.raises(ValueError, match=r"as in a panel\. LevelShiftAdjuster follows"):
        LevelShiftAdjuster().fit(X)
