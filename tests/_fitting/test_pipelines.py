from functools import wraps

import pytest
from numpy.testing import assert_array_equal
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbreaks import BreakAwareRegressor
from skbreaks._fitting.pipelines import SharedTransformers
from tests.designs import broken_regression

X, y = broken_regression(300)


@pytest.mark.parametrize("window", ["adaptive", "pooled"])
@pytest.mark.parametrize("first", [StandardScaler(), SelectKBest(f_regression, k=1), "passthrough"])
def test_sharing_transformers_changes_no_forecast(first, window, monkeypatch):
    in_place = Ridge(copy_X=False)
    model = BreakAwareRegressor(make_pipeline(first, in_place), window=window, max_windows=4)
    shared = model.fit(X, y).predict(X)
    monkeypatch.setattr(SharedTransformers, "fit", lambda *_: None)
    assert_array_equal(model.fit(X, y).predict(X), shared)


def test_the_default_fits_transformers_less_often_than_the_regressor(monkeypatch):
    fits = []
    for kind in (StandardScaler, Ridge):

        @wraps(kind.fit)
        def counted(self, *args, fit=kind.fit, **params):
            fits.append(type(self))
            return fit(self, *args, **params)

        monkeypatch.setattr(kind, "fit", counted)
    BreakAwareRegressor(make_pipeline(StandardScaler(), Ridge())).fit(X, y)
    assert fits.count(StandardScaler) <= 4 < fits.count(Ridge)
