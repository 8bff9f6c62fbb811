import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Lasso

from skbreaks import BreakAwareRegressor
from skbreaks._base import features
from skbreaks.exceptions import SkbreaksWarning

X = np.random.default_rng(0).normal(size=(120, 2))
y = X[:, 0] * np.where(np.arange(120) < 80, 2, -2) + np.random.default_rng(1).normal(size=120)


@pytest.mark.parametrize("window", ["post_break", "pretest"])
def test_sparse_x_is_dated_like_dense_x(window):
    model = BreakAwareRegressor(Lasso(0.01), window=window)
    expected = model.fit(X, y).predict(X[-3:])
    rows = sparse.csr_array(X)
    assert_allclose(model.fit(rows, y).predict(rows[-3:]), expected, atol=1e-3)


def test_sparse_x_that_is_too_large_warns_and_still_forecasts(monkeypatch):
    monkeypatch.setattr(features, "_DENSE_CELLS", 100)
    with pytest.warns(SkbreaksWarning, match="too large to make dense"):
        model = BreakAwareRegressor(Lasso(0.01), window="pretest").fit(sparse.csr_array(X), y)
    assert np.isfinite(model.predict(sparse.csr_array(X[-3:]))).all()


def test_infinity_in_sparse_x_is_named():
    rows = np.where(np.arange(240).reshape(120, 2) == 15, np.inf, X * (X > 0))
    with pytest.raises(ValueError, match="infinity in column 1, first at row 7"):
        BreakAwareRegressor(Lasso()).fit(sparse.csc_array(rows), y)
