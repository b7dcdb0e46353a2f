import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats

import fieldarray as fa
from tests.stats.arrays import arrays, exact, quietly, some_dims, table


@given(arrays(), some_dims)
def test_moments_match_numpy_and_scipy(array, dims):
    result = fa.stats.moments(array, dim=dims, ddof=1).compute()
    values = table(exact(array), dims)
    with quietly():
        mean = np.nanmean(values, -1) + array.attrs["offset"]
        expected = {
            "variance": np.nanvar(values, -1, ddof=1),
            "skewness": stats.skew(values, -1, nan_policy="omit"),
            "kurtosis": stats.kurtosis(values, -1, nan_policy="omit"),
        }
    assert_allclose(result["mean"], mean, rtol=1e-14)
    for name, wanted in expected.items():
        assert_allclose(result[name], wanted, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("dim", ["sample", "x", ...])
def test_blocks_larger_than_the_kernels_strips(dim):
    values = np.random.default_rng(0).gamma(2.0, size=(130, 4200))
    array = xr.DataArray(values, dims=("sample", "x"))
    axis = None if dim is ... else array.get_axis_num(dim)
    result = fa.stats.moments(array, dim=dim).compute()
    assert_allclose(result["variance"], values.var(axis), rtol=1e-12)
    assert_allclose(result["kurtosis"], stats.kurtosis(values, axis), atol=1e-11)


def test_constant_infinite_and_missing_columns():
    values = np.array([[0.1, 1.0, np.nan, 2.0]] * 21)
    values[3, 1], values[1:, 3] = np.inf, np.nan
    array = xr.DataArray(values, dims=("sample", "x")).chunk(sample=2)
    result = fa.stats.moments(array, ddof=1).compute()
    np.testing.assert_array_equal(result["mean"], [0.1, np.inf, np.nan, 2.0])
    np.testing.assert_array_equal(result["variance"], [0.0, np.nan, np.nan, np.nan])
    assert result["skewness"].isnull().all()


@pytest.mark.parametrize("dtype", [bool, np.uint8, ">f8", np.float16])
def test_other_types_are_taken_as_numbers(dtype):
    array = xr.DataArray(np.array([0, 1, 1, 1], dtype), dims="sample")
    assert float(fa.stats.moments(array)["variance"]) == 0.1875
