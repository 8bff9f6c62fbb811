import numpy as np
import pytest
from scipy import stats

from skbreaks.datasets import load_nile
from skbreaks.detection._sup_wald import sup_wald_test
from skbreaks.exceptions import SkbreaksWarning
from tests.detection.partitions import STRUCCHANGE, load_reference
from tests.detection.reference import fit_with_break, with_intercept


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 2)) + 1
    return X, X[:, 0] + rng.normal(size=60) * X[:, 1]


@pytest.mark.parametrize("name", STRUCCHANGE)
@pytest.mark.parametrize("aggregate", ["sup", "ave", "exp"])
def test_equals_strucchange(shared_file, name, aggregate):
    X, y, outputs = load_reference(shared_file, name)
    expected = outputs["Fstats"]
    result = sup_wald_test(X, y, aggregate=aggregate, method="asymptotic")
    assert result.statistic == pytest.approx(expected[f"{aggregate}F"]["statistic"], rel=1e-8)
    np.testing.assert_allclose(result.path, expected["sequence"], rtol=1e-7)
    assert result.path.index.equals(y.index[expected["from"] : expected["to"] + 1])
    assert result.break_index == expected["argmax"]
    assert result.break_label == y.index[expected["argmax"]]
    # Hansen (1997) fitted his p-values to within about 0.003.
    assert result.pvalue == pytest.approx(expected[f"{aggregate}F"]["p_value"], abs=0.003)


@pytest.mark.parametrize(("cov", "lags"), [("classic", 0), ("hc0", 0), ("hc3", 0), ("hac", 3)])
@pytest.mark.parametrize(("breaking", "columns"), [("all", slice(None)), (1, [2])])
def test_path_equals_refits(data, cov, lags, breaking, columns):
    X, y = data
    options = {"cov": cov, "breaking": breaking, "lags": lags or "auto", "method": "corrected"}
    path = sup_wald_test(X, y, **options).path
    fits = [fit_with_break(with_intercept(X), y, date, columns, cov, lags) for date in range(9, 52)]
    expected = [fit.change @ np.linalg.solve(fit.covariance, fit.change) for fit in fits]
    np.testing.assert_allclose(path, expected, rtol=1e-7)


@pytest.mark.parametrize("aggregate", ["sup", "ave", "exp"])
def test_with_one_date_the_distribution_is_f(aggregate):
    rng = np.random.default_rng(1)
    result = sup_wald_test(rng.normal(size=(20, 8)), rng.normal(size=20), aggregate=aggregate)
    assert len(result.path) == 1
    expected = stats.f.sf(result.path.iloc[0] / 9, 9, 2)
    assert result.pvalue == pytest.approx(expected, abs=0.01)


def test_a_huge_statistic_gives_a_bound():
    result = sup_wald_test(None, load_nile())
    assert (result.pvalue, result.pvalue_is_bound) == (0.0001, True)
    assert "< 0.0001" in repr(result)


def test_a_step_dummy_is_not_counted(data):
    X, y = data
    assert sup_wald_test(np.c_[X, np.arange(60) >= 30], y).df == 3


def test_subsampling_keeps_the_ends_and_lowers_the_critical_value(data):
    full, sparse = sup_wald_test(*data), sup_wald_test(*data, max_dates=15)
    assert len(sparse.path) == 15
    assert list(sparse.path.index[[0, -1]]) == [9, 51]
    np.testing.assert_allclose(sparse.path, full.path[sparse.path.index])
    assert sparse.critical_values[0.05] < full.critical_values[0.05]


def test_outside_the_table_it_raises_and_the_bootstrap_works():
    y = np.random.default_rng(2).normal(size=600)
    with pytest.raises(ValueError, match=r"from 0\.01 to 0\.5\. Pass method='bootstrap'"):
        sup_wald_test(None, y, trim=0.005)
    assert sup_wald_test(None, y, trim=0.005, method="bootstrap", n_resamples=19).pvalue > 0
    assert sup_wald_test(None, y[:590], trim=0.01).pvalue > 0


def test_auto_resamples_only_a_robust_test_on_short_regimes(data):
    assert sup_wald_test(*data).method == "corrected"
    assert sup_wald_test(*data, cov="hc3", n_resamples=9).method == "bootstrap"
    long = np.random.default_rng(3).normal(size=700)
    assert sup_wald_test(None, long, cov="hc3").method == "corrected"
    with pytest.warns(SkbreaksWarning, match="may be too small"):
        assert sup_wald_test(*data, cov="hc3", n_resamples=10**7).method == "corrected"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aggregate": "max"}, "aggregate must be"),
        ({"trim": 0.6}, "trim must be"),
        ({"lags": 2}, "only to cov='hac'"),
        ({"max_dates": 1}, "max_dates must be"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(ValueError, match=message):
        sup_wald_test(*data, **options)


def test_resampling_stops_once_the_decision_is_settled():
    y, options = np.random.default_rng(0).normal(size=60), {"cov": "hc3", "n_resamples": 99}
    full, early = (sup_wald_test(None, y, stop_above=at, **options) for at in (None, 0.05))
    assert early.n_resamples < 30
    assert min(full.pvalue, early.pvalue) > 0.05
    assert early.null_distribution.tolist() == full.null_distribution[: early.n_resamples].tolist()
