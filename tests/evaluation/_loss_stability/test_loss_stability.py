import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

from skbreaks import BreakAwareRegressor, backtest, make_lagged
from skbreaks.evaluation import breakdown_test, loss_stability_test
from skbreaks.evaluation._loss_stability import scan
from skbreaks.exceptions import HorizonWarning, WindowFitError
from skbreaks.metrics import Linex, Pinball
from skbreaks.model_selection import FixedSplit, RecursiveSplit, RollingSplit
from tests.evaluation._loss_stability import reference

STATISTICS = ["tlud", "tlsw", "dsw", "sgr"]
SCHEMES = ["fixed", "rolling", "recursive"]
TREE = DecisionTreeRegressor(min_samples_leaf=3, random_state=0)


def regression(n_rows=60, seed=0):
    """A relation that changes for a while, with serially correlated errors."""
    rng = np.random.default_rng(seed)
    X, noise = rng.normal(size=(n_rows, 2)), rng.normal(size=n_rows + 1)
    shifted = np.abs(np.arange(n_rows) / n_rows - 0.65) < 0.15
    return X, X.sum(axis=1) + 3 * shifted + noise[1:] + 0.7 * noise[:-1]


def quick(estimator, X, y, **options):
    return loss_stability_test(estimator, X, y, **{"n_resamples": 1, "random_state": 0, **options})


def assert_equals_reference(result, forecaster, statistic, scheme, **options):
    sizes = result.path.index + 1
    expected = [
        reference.at_split(forecaster, statistic, scheme, size, **options) for size in sizes
    ]
    np.testing.assert_allclose(result.path, [value for value, _ in expected], rtol=1e-8)
    assert result.statistic == result.path.max() == result.path[result.train_size - 1]
    assert result.breaks.tolist() == expected[result.path.argmax()][1]


@pytest.fixture(scope="module")
def forecasters():
    return {horizon: reference.Forecaster(*regression(), horizon) for horizon in (1, 3)}


@pytest.mark.parametrize(("horizon", "robust"), [(1, True), (1, False), (3, True)])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("statistic", STATISTICS)
def test_statistic_equals_its_reference(forecasters, statistic, scheme, horizon, robust):
    options = {"statistic": statistic, "scheme": scheme, "robust": robust}
    result = quick(None, *regression(), horizon=horizon, train_sizes=(20, 22), **options)
    assert len(result.path) == 3
    assert_equals_reference(result, forecasters[horizon], **options)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("statistic", ["tlud", "dsw", "sgr"])
@pytest.mark.parametrize("in_sample", ["plain", "cross_fit"])
def test_any_learner_equals_the_reference(statistic, scheme, in_sample):
    X, y = regression()
    options, n_folds = {"statistic": statistic, "scheme": scheme}, 3
    settings = {"horizon": 2, "loss": Pinball(0.3), "test_size": 13}
    sizes = {"train_sizes": (20, 31), "max_splits": 2}
    result = quick(TREE, X, y, in_sample=in_sample, n_folds=n_folds, **sizes, **options, **settings)
    n_folds = n_folds if in_sample == "cross_fit" else None
    forecaster = reference.Forecaster(X, y, estimator=TREE, n_folds=n_folds, **settings)
    assert_equals_reference(result, forecaster, **options)
    assert result.in_sample == (None if statistic == "dsw" else in_sample)


@pytest.mark.parametrize(
    "estimator",
    [Ridge(5.0), LinearRegression(fit_intercept=False), BreakAwareRegressor(window="post_break")],
    ids=repr,
)
@pytest.mark.parametrize(("statistic", "scheme"), [("tlsw", "fixed"), ("sgr", "recursive")])
def test_other_linear_models_and_losses_equal_the_reference(estimator, statistic, scheme):
    X, y = regression()
    settings = {"loss": Linex(0.5), "test_size": 1}
    options = {"statistic": statistic, "scheme": scheme}
    result = quick(estimator, X, y, train_sizes=(44, 46), in_sample="plain", **options, **settings)
    assert_equals_reference(
        result, reference.Forecaster(X, y, estimator=estimator, **settings), **options
    )


@pytest.mark.parametrize(
    ("scheme", "split"),
    [("fixed", FixedSplit), ("rolling", RollingSplit), ("recursive", RecursiveSplit)],
)
def test_sgr_at_one_split_is_the_breakdown_test(scheme, split):
    X, y = regression()
    options = {"statistic": "sgr", "robust": False, "method": "asymptotic"}
    result = quick(None, X, y, scheme=scheme, train_sizes=(40, 40), **options)
    expected = breakdown_test(
        backtest(None, X, y, cv=split(40)),
        overfit_correction=False,
        lags=0,
        alternative="two-sided",
    )
    assert result.statistic == pytest.approx(abs(expected.statistic))
    assert result.pvalue == pytest.approx(expected.pvalue, abs=0.01)  # four standard errors at most


@pytest.mark.parametrize(("trim", "max_breaks"), [(0.05, 7), (0.3, 5), (0.45, 5), (0.1, 2)])
def test_trim_and_max_breaks(forecasters, trim, max_breaks):
    options = {"trim": trim, "max_breaks": max_breaks}
    result = quick(None, *regression(), train_sizes=(20, 20), **options)
    assert_equals_reference(result, forecasters[1], "tlud", "fixed", **options)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_batches_of_splits_change_nothing(monkeypatch, statistic):
    whole = quick(None, *regression(), statistic=statistic, scheme="recursive")
    monkeypatch.setattr(scan, "_BATCH_NUMBERS", 600)
    parts = quick(None, *regression(), statistic=statistic, scheme="recursive")
    np.testing.assert_allclose(parts.path, whole.path, rtol=1e-10)
    pd.testing.assert_frame_equal(parts.regimes, whole.regimes)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_regimes_describe_the_losses_under_their_dates(statistic):
    X, y = regression()
    index = pd.period_range("2000Q1", periods=len(y), freq="Q")
    X, y = pd.DataFrame(X, index), pd.Series(y, index)
    result = quick(None, X, y, statistic=statistic, horizon=3, train_sizes=("2004Q4", "2005"))
    assert result.path.index.equals(index[19:24])
    assert result.break_labels.equals(index[result.breaks])
    assert result.regimes["first"].tolist()[1:] == result.break_labels.tolist()
    assert result.regimes["n_losses"].sum() == len(result.losses)
    for regime in result.regimes.itertuples():
        assert regime.mean_loss == pytest.approx(result.losses[regime.first : regime.last].mean())
    model = LinearRegression().fit(X[: result.train_size], y[: result.train_size])
    expected = ((y - model.predict(X)) ** 2).drop(index[result.train_size :][:2])
    expected = expected[result.train_size :] if statistic == "dsw" else expected
    pd.testing.assert_series_equal(result.losses, expected, check_names=False)
    assert f"from {result.break_labels[0]} to" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize(
    ("statistic", "first", "last"),
    [("tlud", 30, 170), ("tlsw", 30, 170), ("dsw", 40, 80), ("sgr", 40, 160)],
)
def test_default_splits_are_the_papers(statistic, first, last):
    result = quick(None, *regression(200), statistic=statistic)
    assert (result.path.index + 1).tolist() == list(range(first, last + 1))


def test_defaults_adapt_to_the_columns():
    rng = np.random.default_rng(1)
    y = rng.normal(size=100)
    narrow, wide = (quick(None, rng.normal(size=(100, width)), y) for width in (7, 120))
    assert (narrow.path.index[0] + 1, narrow.in_sample) == (40, "plain")
    assert (wide.path.index[0] + 1, wide.in_sample) == (50, "cross_fit")


def test_other_learners_are_cross_fitted_on_few_splits():
    rng = np.random.default_rng(2)
    X, y = rng.normal(size=(150, 2)), rng.normal(size=150)
    model, options = KNeighborsRegressor(2), {"method": "asymptotic", "statistic": "sgr"}
    result = loss_stability_test(model, X, y, **options)
    assert (len(result.path), result.in_sample) == (5, "cross_fit")
    assert (
        result.pvalue > 0.01 > loss_stability_test(model, X, y, in_sample="plain", **options).pvalue
    )


def test_long_data_are_subsampled_with_little_loss():
    y = np.random.default_rng(3).normal(size=6000) * np.repeat([1, 2, 1], [2003, 1502, 2495])
    subsampled, exact = (quick(None, None, y, max_splits=3, max_dates=most) for most in (500, None))
    assert subsampled.statistic == pytest.approx(exact.statistic, rel=0.02)
    assert not (subsampled.breaks % 12).any()
    nearest = reference.wald(subsampled.losses.values, (exact.breaks + 6) // 12 * 12, False)
    assert reference.wald(subsampled.losses.values, subsampled.breaks, False) >= nearest
    assert subsampled.statistic == pytest.approx(
        reference.wald(subsampled.losses.values, subsampled.breaks, True)
    )


def test_an_exact_search_of_long_data_raises():
    with pytest.raises(ValueError, match=r"past the limit.*max_splits and max_dates"):
        loss_stability_test(None, None, np.arange(50_000.0), max_splits=None, max_dates=None)


@pytest.mark.parametrize("statistic", STATISTICS)
def test_units_offsets_and_redundant_columns_change_nothing(statistic):
    X, y = regression()
    expected = quick(None, X, y, statistic=statistic, n_resamples=3)
    for other_X, other_y in [
        (X[:, ::-1] * [1e-6, 1e4] + [0, 1e9], y * 1e-8),
        (np.c_[X, X[:, 0], np.ones(len(y))], y * 1e8 + 1e9),
    ]:
        result = quick(None, other_X, other_y, statistic=statistic, n_resamples=3)
        np.testing.assert_allclose(result.path, expected.path, rtol=1e-6)
        np.testing.assert_allclose(result.resampled_statistics, expected.resampled_statistics, 1e-6)
        assert result.breaks.tolist() == expected.breaks.tolist()


@pytest.mark.parametrize("statistic", ["tlud", "tlsw", "dsw"])
def test_a_noiseless_step_is_found(statistic):
    X, _ = regression(100)
    y = X.sum(axis=1) + (np.arange(100) >= 57)
    result = quick(None, X, y, statistic=statistic, n_resamples=39)
    assert result.breaks.tolist() == [57]
    assert np.isfinite(result.path).all()
    assert result.pvalue <= 0.1


@pytest.mark.parametrize("statistic", STATISTICS)
def test_constant_losses_raise(statistic):
    X, y = regression()
    for target, loss in [
        (np.full(60, 0.3), "squared_error"),
        (X @ [0.1, 0.7] + 5, "absolute_error"),
        (y, lambda true, _: np.full(len(true), 0.1)),
    ]:
        with pytest.raises(ValueError, match="losses are constant"):
            quick(None, X, target, statistic=statistic, loss=loss)


def test_resamples_keep_the_users_container():
    X, y = regression()
    index = pd.date_range("2000", periods=60, tz="UTC")
    frame = pd.DataFrame({"x": X[:, 0], "kind": np.where(X[:, 1] > 0, "a", "b")}, index)
    encoder = make_column_transformer(
        (OneHotEncoder(drop="first"), ["kind"]), ("passthrough", ["x"])
    )
    options = {"max_splits": 2, "n_folds": 2, "n_resamples": 2}
    coded = np.c_[X[:, 1] <= 0, X[:, 0]]
    expected = quick(TREE, coded, y, **options).resampled_statistics
    model = BreakAwareRegressor(make_pipeline(encoder, TREE), window="full")  # it checks the dates
    for result in [
        quick(model, frame, pd.Series(y, index), **options),
        quick(TREE, sparse.csr_matrix(coded), y, **options),
    ]:
        np.testing.assert_allclose(result.resampled_statistics, expected)


def test_a_failure_on_a_resample_says_so():
    frame = pd.DataFrame({"kind": ["rare", *["usual"] * 59]})
    model = make_pipeline(OneHotEncoder(), TREE)
    with pytest.raises(WindowFitError, match=r"rare category.*on one resample: Pipeline failed"):
        quick(model, frame, regression()[1], in_sample="plain", max_splits=2, n_resamples=20)


def test_a_horizon_shorter_than_the_lags_warns():
    with pytest.warns(HorizonWarning, match="loss_stability_test has horizon=1"):
        quick(None, *make_lagged(pd.Series(regression()[1]), horizon=4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "ud"}, "statistic must be one of"),
        ({"scheme": "expanding"}, "scheme must be one of"),
        ({"method": "exact"}, "method must be one of"),
        ({"in_sample": True}, "in_sample must be one of"),
        ({"robust": "yes"}, "robust must be one of"),
        ({"horizon": 0}, "horizon must be an integer"),
        ({"horizon": 15}, "Too few forecasts"),
        ({"trim": 0.5}, "trim must be a number from"),
        ({"trim": 0.02}, "Too few rows: with trim=0.02"),
        ({"max_breaks": 0}, "max_breaks must be"),
        ({"n_folds": 1}, "n_folds must be"),
        ({"n_resamples": 0}, "n_resamples must be"),
        ({"max_splits": "all"}, "max_splits, unless"),
        ({"max_dates": 10}, "max_dates, unless"),
        ({"test_size": 0}, "test_size must be"),
        ({"block_size": 16}, "must hold 4 blocks"),
        ({"train_sizes": 0.5}, "must be a pair"),
        ({"train_sizes": (40, 30)}, "must not fall"),
        ({"train_sizes": (20, 55)}, "Too few forecasts: training on 55 of 60 rows leaves 5"),
        ({"train_sizes": (3, 30), "in_sample": "plain"}, "fit 3 rows exactly"),
        ({"statistic": "dsw", "train_sizes": (20, 45)}, "needs at least 20"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        quick(None, *regression(), **options)


@pytest.mark.parametrize(
    ("options", "published"),
    [
        ({"statistic": "tlud"}, 9.52),  # Bai and Perron's UDmax and supF(1) at trim 0.1
        ({"statistic": "tlsw"}, 9.10),
        ({"statistic": "sgr", "train_sizes": (0.1, 0.9)}, 9.10**0.5),
        ({"statistic": "dsw"}, 12.782),  # Table 1, mu_bar = 0.25
    ],
)
def test_asymptotic_critical_values_are_the_published_ones(options, published):
    result = quick(None, *regression(300), method="asymptotic", **options)
    assert result.critical_values[0.05] == pytest.approx(published, rel=0.05)
    assert result.resampled_statistics is None
    assert (result.pvalue < 0.05) == (result.statistic > result.critical_values[0.05])


@pytest.mark.parametrize("scheme", ["fixed", "recursive"])
def test_the_overfitting_adjustment_lowers_each_forecasts_loss_by_about_2k_over_m(scheme):
    X, y = np.split(np.random.default_rng(0).normal(size=(2000, 5)), [4], axis=1)
    options = {"scheme": scheme, "train_sizes": (100, 100), "method": "asymptotic"}
    plain, adjusted = (
        loss_stability_test(None, X, y[:, 0], overfit_correction=on, **options).losses.to_numpy()
        for on in (False, True)
    )
    lengths = np.full(1900, 100) if scheme == "fixed" else np.arange(100, 2000)
    np.testing.assert_allclose(plain - adjusted, np.r_[np.zeros(100), 10 / lengths], rtol=0.15)
    with pytest.raises(ValueError, match="holds only for"):
        loss_stability_test(TREE, X, y[:, 0], overfit_correction=True)
