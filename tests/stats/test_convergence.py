import numpy as np
import xarray as xr
from hypothesis import given
from numpy.testing import assert_allclose

import fieldarray as fa
from tests.stats.arrays import arrays, exact, quietly, table


@given(arrays((40, 3, 3)))
def test_running_statistics_match_numpy(array):
    counts = [1, 3, 17, 39]
    result, values = (
        fa.stats.convergence(array, counts=counts).compute(),
        table(exact(array), ["sample"]),
    )
    for n in counts:
        first, found = values[..., :n], result.sel(samples=n)
        with quietly():
            mean, variance = np.nanmean(first, -1), np.nanvar(first, -1, ddof=1)
            error = np.sqrt(variance / (first == first).sum(-1))
        assert_allclose(found["mean"], mean + array.attrs["offset"], rtol=1e-14)
        assert_allclose([found["variance"], found["standard_error"]], [variance, error], rtol=1e-11)


def test_default_counts_end_with_all_samples():
    result = fa.stats.convergence(xr.DataArray(np.arange(500), dims="run"), dim="run").compute()
    assert result["samples"][[0, -1]].values.tolist() == [2, 500]
    assert_allclose(result["mean"], (result["samples"] - 1) / 2)
