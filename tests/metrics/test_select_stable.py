import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skbreaks.exceptions import SkbreaksWarning
from skbreaks.metrics import LossRecorder, make_breakdown_scorer, select_stable
from skbreaks.model_selection import FixedSplit


def results(accuracy, *folds):
    table = {f"split{number}_test_breakdown": fold for number, fold in enumerate(folds)}
    return {"mean_test_mse": accuracy, "mean_test_breakdown": np.mean(folds, axis=0), **table}


def test_the_folds_evidence_adds_up():
    table = results([-1, -2, -3], [-1.3, -2, 0], [-1.3, 1, 0])
    assert_allclose(select_stable().pvalues(table), stats.norm.cdf([-2.6, -1, 0] / np.sqrt(2)))
    assert [select_stable(alpha=alpha)(table) for alpha in (0.01, 0.05, 0.3)] == [0, 1, 2]


def test_failed_candidates_are_passed_over():
    assert select_stable()(results([np.nan, -1, -2], [0, np.nan, 0])) == 2
    with pytest.raises(ValueError, match="No candidate"):
        select_stable()(results([np.nan], [0]))


def test_if_all_broke_down_the_most_accurate_is_chosen_with_a_warning():
    with pytest.warns(SkbreaksWarning, match="Every candidate broke down"):
        assert select_stable()(results([-2, -1], [-3, -4])) == 1


def test_splits_give_the_scores_correlation():
    rows, table = np.zeros(60), results([0], [-1], [-1], [-1])
    expanding = select_stable(splits=TimeSeriesSplit(3).split(rows))
    assert_allclose(expanding.pvalues(table), select_stable().pvalues(table))
    # Folds that share 30 training rows, and test 10 each, have a correlation of 10 / (30 + 10).
    fixed = select_stable(splits=FixedSplit(30, test_size=10).split(rows))
    assert_allclose(fixed.pvalues(table), stats.norm.cdf(-3 / np.sqrt(3 + 6 * 0.25)))
    with pytest.raises(ValueError, match="3 folds, but the search has 1"):
        fixed(results([0], [0]))


def test_a_search_passes_over_a_predictor_that_went_bad():
    rng = np.random.default_rng(0)
    signal, noise, fault = rng.normal(size=(3, 400))
    X = (signal + 0.7 * fault * (np.arange(400) >= 300))[:, None]
    model = Pipeline([("use", "passthrough"), ("fit", LossRecorder(LinearRegression()))])
    search = GridSearchCV(
        model,
        {"use": ["passthrough", FunctionTransformer(np.zeros_like)]},
        scoring={"mse": "neg_mean_squared_error", "breakdown": make_breakdown_scorer()},
        refit=select_stable(alpha=0.01),
        cv=FixedSplit(300, test_size=100),
    ).fit(X, signal + 0.3 * noise)
    assert (np.argmax(search.cv_results_["mean_test_mse"]), search.best_index_) == (0, 1)


def test_errors_name_their_cause():
    table = results([0], [0])
    with pytest.raises(ValueError, match="no score named 'r2'"):
        select_stable("r2")(table)
    with pytest.raises(ValueError, match="no score named 'breakdown'"):
        select_stable()({"mean_test_score": [0]})
    with pytest.raises(ValueError, match="Name it with accuracy="):
        select_stable()({**table, "mean_test_r2": [0]})
    with pytest.raises(TypeError, match="parentheses"):
        select_stable(table)
    with pytest.raises(TypeError, match=r"cv\.split"):
        select_stable(splits=TimeSeriesSplit())
