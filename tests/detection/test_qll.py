import numpy as np
import pytest
from scipy.linalg import sqrtm

from skbreaks.detection._qll import qll_test
from tests.detection.reference import with_intercept


def qll_by_steps(Z, y, columns, cov, lags):
    n = len(y)
    errors = y - Z @ np.linalg.lstsq(Z, y, rcond=None)[0]
    scores = Z[:, columns] * errors[:, None]
    if cov == "classic":
        V = Z[:, columns].T @ Z[:, columns] / n * (errors @ errors) / n
    else:
        gaps = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        V = scores.T @ np.maximum(1 - gaps / (lags + 1), 0) @ scores / n
    U, r = scores @ np.linalg.inv(sqrtm(V)), 1 - 10 / n
    w = U.copy()
    for t in range(1, n):
        w[t] = r * w[t - 1] + U[t] - U[t - 1]
    ssr = np.linalg.lstsq(r ** np.arange(1, n + 1)[:, None], w, rcond=None)[1]
    return r * ssr.sum() - np.sum(U**2)


@pytest.mark.parametrize(("cov", "lags"), [("classic", 0), ("hc0", 0), ("hac", 2)])
@pytest.mark.parametrize(
    ("breaking", "columns"), [("all", [0, 1, 2]), ("intercept", [0]), (1, [2])]
)
def test_equals_the_published_steps(cov, lags, breaking, columns):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(70, 2)) + 2, rng.normal(size=70)
    result = qll_test(X, y, cov=cov, breaking=breaking, lags=lags or "auto", method="corrected")
    assert result.statistic == pytest.approx(qll_by_steps(with_intercept(X), y, columns, cov, lags))
    assert result.df == len(columns)


@pytest.mark.parametrize("method", ["asymptotic", "corrected", "bootstrap"])
def test_small_values_reject(method):
    y = np.random.default_rng(1).normal(size=100).cumsum()
    result = qll_test(None, y, method=method, n_resamples=99)
    assert result.statistic < result.critical_values[0.01] < result.critical_values[0.1] < 0
    assert result.pvalue <= 0.01


def test_too_few_rows():
    with pytest.raises(ValueError, match="at least 20 rows; got 15"):
        qll_test(None, np.arange(15.0))
