import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldarray as fa
from tests.stats.arrays import arrays, exact, quietly, some_dims, table

LEVELS = np.array([0.5, 0.0, 0.001, 0.1, 0.77, 0.999, 1.0])


def within_stated_error(values, found, error):
    """Whether a rank of each value found is as near to its level as promised."""
    n = (values == values).sum(-1)
    for level, value in zip(LEVELS, found, strict=True):
        slack = min(error, 2 * error * np.sqrt(level * (1 - level)) + error**2) + 1e-12
        below, up_to = (values < value[..., None]).sum(-1), (values <= value[..., None]).sum(-1)
        if np.any(below > (level + slack) * n) or np.any(up_to < (level - slack) * n):
            return False
    return True


@given(arrays(), some_dims)
def test_quantiles_of_few_values_are_numpys(array, dims):
    result = fa.stats.quantiles(array, LEVELS, dim=dims, tolerance=1e-4)
    with quietly():
        expected = np.nanquantile(table(exact(array), dims), LEVELS, axis=-1)
    assert result.attrs["error"] == 0
    assert_allclose(result, expected + array.attrs["offset"], rtol=1e-14)


@given(arrays((400, 4, 3)), some_dims.filter(lambda d: "sample" in d), st.sampled_from([0.1, 0.01]))
def test_summarised_quantiles_keep_their_stated_error(array, dims, tolerance):
    result = fa.stats.quantiles(array, LEVELS, dim=dims, tolerance=tolerance)
    values, found = table(array.compute().astype(float), dims), result.values
    assert 0 < result.attrs["error"] <= tolerance
    assert within_stated_error(values, found, result.attrs["error"])
    assert_array_equal(found[[1, -1]], [np.fmin.reduce(values, -1), np.fmax.reduce(values, -1)])


@pytest.mark.parametrize("arrange", [np.asarray, np.sort, np.round])
def test_the_error_holds_in_a_deep_tree_with_heavy_tails_order_and_ties(arrange):
    values = arrange(np.random.default_rng(0).standard_cauchy(100_000))
    result = fa.stats.quantiles(xr.DataArray(values, dims="sample").chunk(700), LEVELS)
    assert within_stated_error(values, result.values, result.attrs["error"])
    wrong = np.quantile(values, LEVELS * 0.995)
    assert not within_stated_error(values, wrong, result.attrs["error"])


def test_wide_summaries_are_cut_into_smaller_tasks(monkeypatch):
    monkeypatch.setattr("fieldarray.stats._reduce.CHUNK_VALUES", 100)
    array = xr.DataArray(np.random.default_rng(0).random((30, 5, 7)), dims=("sample", "x", "y"))
    result = fa.stats.quantiles(array.chunk(sample=1), 0.3)
    assert 30 * np.prod(result.data.chunksize) <= 6 * 35
    assert_allclose(result, array.quantile(0.3, "sample"))


@given(arrays((12, 4, 3)), some_dims)
def test_wasserstein_matches_scipy(array, dims):
    other = (array + 0.25).isel({dims[0]: slice(1, None)}).chunk(2)
    a, b = (table(x.compute().astype(float), dims) for x in (array, other))
    expected = np.full(a.shape[:-1], np.nan)
    for i in np.ndindex(expected.shape):
        u, v = a[i][a[i] == a[i]], b[i][b[i] == b[i]]
        if u.size and v.size:
            expected[i] = stats.wasserstein_distance(u, v)
    assert_allclose(fa.stats.wasserstein(array, other, dim=dims), expected, rtol=1e-11)


def test_wasserstein_of_many_values_and_to_a_distribution():
    values = np.random.default_rng(0).normal(size=100_000)
    array = xr.DataArray(values, dims="sample").chunk(9000)
    result = fa.stats.wasserstein(array, 2 * array[::2], tolerance=1e-3)
    assert 0 < result.attrs["error"] <= 1e-3
    assert_allclose(result, stats.wasserstein_distance(values, 2 * values[::2]), rtol=1e-3)
    point = xr.DataArray([1.0], dims="sample")
    assert_allclose(fa.stats.wasserstein(point, stats.norm(4, 4), order=2), 5, rtol=1e-6)
    assert_allclose(fa.stats.wasserstein(point, stats.Uniform(a=0, b=2)), 0.5, rtol=1e-6)
