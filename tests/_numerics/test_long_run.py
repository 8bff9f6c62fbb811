import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from skbreaks._numerics.long_run import (
    KERNELS,
    andrews_bandwidth,
    kernel_weights,
    long_run_covariance,
    long_run_variance,
)
from tests.detection.partitions import STRUCCHANGE, load_reference


@pytest.mark.parametrize("name", STRUCCHANGE)
def test_equals_sandwich(shared_file, name):
    expected = load_reference(shared_file, name)[2]["hac_squared_residuals"]
    values = np.array(expected["u2"])
    for kernel in KERNELS:
        assert andrews_bandwidth(values, kernel) == pytest.approx(expected[kernel]["bandwidth"])
        assert long_run_variance(values, kernel=kernel) == pytest.approx(
            expected[kernel]["long_run_variance"], rel=1e-6, abs=0
        )
    assert long_run_variance(values, lags=4) == pytest.approx(
        expected["newey_west_4"]["long_run_variance"], rel=1e-10, abs=0
    )


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("lags", [0, 3, 40, 500])
def test_equals_the_quadratic_form(kernel, lags):
    values = np.random.default_rng(0).normal(size=(90, 3)) + 1
    weights = kernel_weights(kernel, lags + 1 if lags else 0, 90)
    matrix = toeplitz(np.pad(weights, (0, 90 - len(weights))))
    np.testing.assert_allclose(
        long_run_covariance(values, kernel=kernel, lags=lags, demean=False),
        values.T @ matrix @ values / 90,
    )


@pytest.mark.parametrize("kernel", KERNELS)
def test_units_of_a_column_do_not_matter(kernel):
    noise = np.random.default_rng(1).normal(size=(2, 200))
    values = np.column_stack([lfilter([1], [1, -0.7], noise[0]), noise[1]])
    units = np.array([1e-8, 1e8])
    np.testing.assert_allclose(
        long_run_covariance(values * units, kernel=kernel) / np.outer(units, units),
        long_run_covariance(values, kernel=kernel),
    )


@pytest.mark.parametrize("kernel", KERNELS)
def test_degenerate_series(kernel):
    assert long_run_variance(np.full(50, 0.1), kernel=kernel) == 0
    assert long_run_variance(np.array([3.0]), kernel=kernel) == 0
    assert long_run_variance(np.arange(50.0), kernel=kernel) > np.arange(50.0).var()
    assert 0 <= long_run_variance(np.resize([1.0, -1.0], 50), kernel=kernel) < 1


@pytest.mark.parametrize("lags", [-1, 2.5, "many", True])
def test_bad_lags(lags):
    with pytest.raises(ValueError, match="lags must be"):
        long_run_variance(np.arange(9.0), lags=lags)
