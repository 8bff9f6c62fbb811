import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from skbreaks.forecasting._error_distributions import DISTRIBUTIONS, fit_distribution

ERRORS = 3 * np.random.default_rng(0).standard_t(4, 400)


def fitted(distribution, errors=ERRORS, df=None):
    return fit_distribution(distribution, df, errors, np.full(len(errors), 1 / len(errors)), 1e-12)


@pytest.mark.parametrize("df", [None, 7.0])
def test_t_is_scipys_maximum_likelihood(df):
    fixed = {} if df is None else {"fdf": df}
    expected_df, _, scale = stats.t.fit(ERRORS, floc=0, **fixed)
    model = fitted("t", df=df)
    assert (model.df, model.scale) == pytest.approx((expected_df, scale), rel=1e-3)


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_weights_count_as_repeats(distribution):
    counts = np.arange(len(ERRORS)) % 3 + 1
    weighted = fit_distribution(distribution, None, ERRORS, counts / counts.sum(), 1e-12)
    assert weighted.scale == pytest.approx(fitted(distribution, ERRORS.repeat(counts)).scale)


def test_empirical_levels_are_ranks():
    assert fitted("empirical").cdf(ERRORS) == pytest.approx(stats.rankdata(ERRORS) / 401)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("errors", [ERRORS, ERRORS[:2], ERRORS.round(-1)])
def test_quantiles_invert_the_cdf(distribution, errors):
    model, levels = fitted(distribution, errors), np.array([1e-6, 0.001, 0.3, 0.5, 0.9, 1 - 1e-6])
    assert model.cdf(model.quantiles(levels)) == pytest.approx(levels)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_draws_follow_the_cdf(distribution):
    model = fitted(distribution, ERRORS[:15])
    assert stats.kstest(model.draw((20_000,), np.random.default_rng(0)), model.cdf).pvalue > 0.001


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("outcome", [-20.0, -1.0, ERRORS[0], 0.3, 25.0])
def test_crps_is_its_integral(distribution, outcome):
    model = fitted(distribution, ERRORS[:6], df=3.0)
    edges = np.unique([-np.inf, *ERRORS[:6], outcome, np.inf])
    total = sum(
        quad(lambda x: (model.cdf(x) - (x >= outcome)) ** 2, *edges[i : i + 2])[0]
        for i in range(len(edges) - 1)
    )
    assert model.crps(np.array([outcome])) == pytest.approx([total])
