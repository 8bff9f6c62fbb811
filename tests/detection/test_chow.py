import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from skbreaks.detection._chow import chow_test
from tests.detection.partitions import STRUCCHANGE, load_reference, ssr_at
from tests.detection.reference import with_intercept


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 2)) + 1
    return X, X[:, 0] + rng.normal(size=80) * X[:, 1]


@pytest.mark.parametrize("name", STRUCCHANGE)
def test_equals_strucchange(shared_file, name):
    X, y, outputs = load_reference(shared_file, name)
    result = chow_test(X, y, y.index[outputs["Fstats"]["argmax"]])
    assert result.statistic * outputs["k"] == pytest.approx(outputs["Fstats"]["supF"]["statistic"])


@pytest.mark.parametrize("cov", ["classic", "hc0", "hc3", "hac"])
@pytest.mark.parametrize("breaks", [[37], [20, 55]])
@pytest.mark.parametrize(
    ("breaking", "columns"), [("all", [0, 1, 2]), ("intercept", [0]), (1, [2])]
)
def test_equals_statsmodels(data, cov, breaks, breaking, columns):
    X, y = data
    Z = with_intercept(X)
    design = np.hstack([Z, *(Z[:, columns] * (np.arange(80) >= at)[:, None] for at in breaks)])
    kind = "nonrobust" if cov == "classic" else cov.upper()
    fit = sm.OLS(y, design).fit(cov_type=kind, cov_kwds={"maxlags": 3} if cov == "hac" else None)
    expected = fit.f_test(np.eye(design.shape[1])[3:])
    options = {"cov": cov, "breaking": breaking, "lags": 3 if cov == "hac" else "auto"}
    result = chow_test(X, y, breaks, method="corrected", **options)
    assert result.statistic == pytest.approx(float(expected.fvalue))
    assert result.pvalue == pytest.approx(float(expected.pvalue))
    assert result.critical_values[0.05] == pytest.approx(stats.f.isf(0.05, result.df, fit.df_resid))
    limit = chow_test(X, y, breaks, method="asymptotic", **options)
    assert limit.pvalue == pytest.approx(stats.chi2.sf(result.statistic * result.df, result.df))


def test_a_short_last_regime_gives_the_predictive_test(data):
    X, y = data
    Z = with_intercept(X)
    before, whole = ssr_at(Z[:78], y[:78], []), ssr_at(Z, y, [])
    result = chow_test(X, y, 78)
    assert (result.df, result.df_resid) == (2, 75)
    assert result.statistic == pytest.approx((whole - before) / 2 / (before / 75))


def test_bad_arguments_raise(data):
    X, y = data
    with pytest.raises(ValueError, match="holds no date"):
        chow_test(X, y, [])
    with pytest.raises(ValueError, match="leaves a regime empty"):
        chow_test(X, y, 80)
    with pytest.raises(ValueError, match="fits its 6 rows exactly"):
        chow_test(X[:6], y[:6], 3)
    with pytest.raises(ValueError, match="No change is identified"):
        chow_test(np.c_[X, np.arange(80) >= 40], y, 40, breaking="intercept")
