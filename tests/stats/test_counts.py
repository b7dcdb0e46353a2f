import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldarray as fa
from tests.stats.arrays import arrays, exact, some_dims, table


@given(arrays(), some_dims)
def test_histogram_matches_numpy(array, dims):
    edges = np.array([0.25, 0.5, 1.0, 1.125, 3.0])
    result = fa.stats.histogram(array, edges + array.attrs["offset"], dim=dims).compute()
    values = table(exact(array), dims)
    counts = np.apply_along_axis(lambda v: np.histogram(v[v == v], edges)[0], -1, values)
    assert_array_equal(result["count"].transpose(..., "bin"), counts)
    assert_array_equal(result["below"], (values < 0.25).sum(-1))
    assert_array_equal(result["above"], (values > 3).sum(-1))
    with np.errstate(invalid="ignore"):
        density = counts / (values == values).sum(-1, keepdims=True) / np.diff(edges)
    assert_allclose(result["density"].transpose(..., "bin"), density)


def test_values_on_edges_and_infinite_values():
    array = xr.DataArray([-np.inf, 0, 1, 1, 2, np.inf], dims="sample")
    result = fa.stats.histogram(array, [0, 1, 2]).compute()
    assert [result[k].values.tolist() for k in ("below", "count", "above")] == [1, [1, 3], 1]
    assert_allclose(fa.stats.exceedance(array, [1, 0, 1])["probability"], np.array([2, 4, 2]) / 6)


@given(arrays(), some_dims)
def test_exceedance_matches_numpy(array, dims):
    levels = np.array([2.0, 0.5])
    result = fa.stats.exceedance(array, levels + array.attrs["offset"], dim=dims).compute()
    values = table(exact(array), dims)
    with np.errstate(invalid="ignore"):
        expected = [(values > u).sum(-1) / (values == values).sum(-1) for u in levels]
    assert_allclose(result["probability"], expected)
    assert_array_equal(result["upper"].isnull(), np.isnan(expected))


@pytest.mark.parametrize("k", [0, 1, 13, 30])
def test_the_interval_is_scipys(k):
    array = xr.DataArray(np.arange(30) < k, dims="sample").chunk(7)
    result = fa.stats.exceedance(array, 0.5, confidence=0.9).compute()
    expected = stats.binomtest(k, 30).proportion_ci(0.9)
    assert_allclose([result["lower"], result["upper"]], expected, atol=1e-10)


def test_float32_values_meet_the_threshold_unrounded():
    array = xr.DataArray(np.float32([0.1, 0.1]), dims="sample")  # a little above 0.1
    assert float(fa.stats.exceedance(array, 0.1)["probability"]) == 1
    assert float(fa.stats.excursion_volume(array, 0.1, dim="sample", weights=1)) == 2


def test_a_single_threshold_replaces_that_of_an_earlier_reduction():
    array = xr.DataArray([[0.0, 2.0, 2.0], [0.0, 0.0, 2.0]], dims=("sample", "x"))
    share = fa.stats.exceedance(array, 1.0, dim="x")["probability"]
    result = fa.stats.exceedance(share, 0.5)
    assert (result["threshold"], result["probability"]) == (0.5, 0.5)
    with pytest.raises(ValueError, match="needs the name 'threshold'"):
        fa.stats.exceedance(fa.stats.exceedance(array, [1.0], dim="x")["probability"], 0.5)
