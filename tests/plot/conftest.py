import dask.array as da
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def watched():
    """Make a lazy array of noise, and the list of its chunks that have been computed."""

    def make(chunks, **sizes):
        computed = []

        def block(block_id):
            computed.append(block_id)
            return np.random.default_rng(block_id).normal(size=chunks)

        parts = da.core.normalize_chunks(chunks, tuple(sizes.values()))
        data = da.map_blocks(block, chunks=parts, meta=np.empty((0,) * len(sizes)))
        return xr.DataArray(data, dims=list(sizes)), computed

    return make
