import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

from skbreaks import BaiPerron
from skbreaks._distributions.closed_form import sup_chi2_tail
from skbreaks._distributions.stability import sup_wald_distribution
from skbreaks.detection._dating.counts import _Moments

TIME = np.arange(100)
DESIGNS = {
    "serial": (lambda noise: lfilter([1], [1, -0.7], noise), 0),
    "variance": (lambda noise: noise * np.where(TIME < 75, 1, 4), 0),
    "shift": (lambda noise: noise + 2 * (TIME >= 50), 1),
    "vast shift": (lambda noise: noise + 1e4 * (TIME >= 80), 1),
    "undone": (lambda noise: noise + 2 * (abs(TIME - 50) < 17), 2),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_robust_count_is_usually_right(name):
    (make, true), rng = DESIGNS[name], np.random.default_rng(0)
    counts = [
        BaiPerron("robust").fit(None, make(rng.normal(size=100))).n_breaks_ for _ in range(60)
    ]
    assert np.sum(np.not_equal(counts, true)) <= 8  # more has chance 0.003 at a rate of 5%


def test_the_robust_count_takes_least_squares_dates_whatever_the_units():
    X = np.random.default_rng(0).normal(size=(100, 2))
    y = X[:, 0] * np.where(TIME < 60, -1, 1) + np.random.default_rng(1).normal(size=100)
    for scale in (1, 1e-8, 1e8):
        dating = BaiPerron("robust").fit(X + 1e6, scale * y)
        assert dating.breaks_.tolist() == BaiPerron(1).fit(X, y).breaks_.tolist()


@pytest.mark.parametrize("shape", [(9, 2), (12, 30)])
def test_the_moments_are_those_of_all_sign_patterns(shape):
    scores = np.random.default_rng(0).normal(size=shape) + 0.8
    signs = np.array(list(itertools.product([-1, 1], repeat=len(scores))))
    falls = np.sum((signs @ scores) ** 2, axis=1)
    mean, scale, df = _Moments.of(scores)
    central = [np.mean((falls - mean) ** power) for power in (1, 2, 3)]
    assert central[:2] == pytest.approx([0, 2 * scale**2 * df], abs=1e-6)
    satterthwaite = 2 * central[1] ** 2 / mean  # the least skew that is used
    assert 8 * scale**3 * df == pytest.approx(max(central[2], satterthwaite))


@pytest.mark.parametrize("df", [1, 5, 40])
@pytest.mark.parametrize("trim", [0.05, 0.3])
def test_the_tail_formula_is_a_little_above_the_table(df, trim):
    for level in (0.05, 0.01):
        critical = sup_wald_distribution(df, trim).critical_value(level)
        assert level < sup_chi2_tail(critical, df, trim) < 1.4 * level
