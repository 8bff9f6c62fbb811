import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skbreaks import backtest, make_lagged
from skbreaks.exceptions import HorizonWarning
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from skbreaks.sktime import BreakAwareForecaster, as_sklearn_splitter, as_sktime_splitter
from tests.sktime.series import broken_series, panel

y, X = broken_series(30)


def listed(folds):
    return [(list(train), list(test)) for train, test in folds]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (RecursiveSplit(20, horizon=3), ExpandingWindowSplitter([3], 20)),
        (RollingSplit("2004Q4", horizon=2, test_size=3), SlidingWindowSplitter([2, 3, 4], 20, 3)),
    ],
)
def test_the_folds_are_those_of_the_other_library(ours, theirs):
    adapted = as_sktime_splitter(ours)
    assert listed(adapted.split(y)) == listed(theirs.split(y))
    assert listed(adapted.split(panel(30)[0])) == listed(theirs.split(panel(30)[0]))
    assert list(adapted.get_cutoffs(y)) == list(theirs.get_cutoffs(y))
    assert list(adapted.get_fh()) == list(theirs.get_fh())
    assert as_sklearn_splitter(adapted) is ours
    back = as_sklearn_splitter(theirs)
    for data in (X, X.to_numpy(), X.set_axis(X.index.astype(str))):
        assert listed(back.split(data)) == listed(ours.split(X))
    assert back.get_n_splits(None, y) == ours.get_n_splits(X)
    assert as_sktime_splitter(back) is theirs


@pytest.mark.parametrize(
    "cv",
    [
        FixedSplit(27),
        RollingSplit(20, horizon=2, test_size=4),
        RecursiveSplit(26, horizon=3),
        TimeSeriesSplit(2, gap=1),
    ],
    ids=repr,
)
def test_evaluate_forecasts_the_rows_that_a_backtest_does(cv):
    result = evaluate(
        NaiveForecaster("mean"), as_sktime_splitter(cv), y, return_data=True, error_score="raise"
    )
    expected = backtest(None, None, y, cv=cv).predictions
    assert [date for block in result["y_pred"] for date in block.index] == list(expected.index)
    assert_allclose(np.concatenate(result["y_pred"]), expected)


def test_update_predict():
    forecaster = BreakAwareForecaster(window="full").fit(y[:25])
    forecasts = forecaster.update_predict(y[25:], as_sktime_splitter(RecursiveSplit(1)))
    expected = backtest(None, *make_lagged(y), cv=RecursiveSplit(25)).predictions
    assert_allclose(forecasts, expected)
    with pytest.raises(ValueError, match="no common steps"):
        forecaster.update_predict(y[25:], as_sktime_splitter(FixedSplit(1)))


def test_an_sktime_splitter_serves_scikit_learn_and_backtest():
    cv = as_sklearn_splitter(ExpandingWindowSplitter(1, 25))
    scores = cross_val_score(LinearRegression(), X, y, cv=cv, scoring="neg_mean_squared_error")
    assert_allclose(-scores, backtest(None, X, y, cv=cv).losses)
    with pytest.warns(HorizonWarning, match="ExpandingWindowSplitter has horizon=1"):
        cv.split(*make_lagged(y, horizon=2))


def test_folds_that_leak_or_are_empty_raise():
    with pytest.raises(ValueError, match="future could leak"):
        list(as_sktime_splitter(KFold()).split(y))
    with pytest.raises(ValueError, match="future could leak"):
        as_sklearn_splitter(SlidingWindowSplitter([0, 1], 10)).split(X)
    with pytest.raises(ValueError, match="no training rows"):
        as_sklearn_splitter(SlidingWindowSplitter(1, 10, start_with_window=False)).split(X)
    for adapt in (as_sklearn_splitter, as_sktime_splitter):
        with pytest.raises(TypeError, match="cv must be"):
            adapt("5")
