"""Small arrays with awkward values and chunks, for the property tests."""

import warnings
from contextlib import contextmanager

import numpy as np
import xarray as xr
from hypothesis import strategies as st

DIMS = ("sample", "x", "y")
some_dims = st.lists(st.sampled_from(DIMS), min_size=1, unique=True)


@st.composite
def chunked(draw, values):
    """The same array in random chunks, with its dimensions in a random order."""
    chunks = {}
    for dim, n in values.sizes.items():
        cuts = draw(st.sets(st.integers(1, n - 1), max_size=5 if dim == "sample" else 2))
        chunks[dim] = tuple(np.diff([0, *sorted(cuts), n]).tolist())
    return values.transpose(*draw(st.permutations(values.dims))).chunk(chunks)


@st.composite
def arrays(draw, shape=(40, 7, 6)):
    """Skewed values of unit variance: plain, about 1e9, or in float32; perhaps with NaN."""
    rng = np.random.default_rng(draw(st.integers(0, 100)))
    offset, dtype = draw(st.sampled_from([(0, float), (1e9, float), (1e3, np.float32)]))
    values = (offset + rng.exponential(size=shape)).astype(dtype)
    if draw(st.booleans()):
        values[rng.random(shape) < 0.1] = np.nan
        values[:, 0, 0] = values[1] = np.nan
    coords = {"x": 0.5 * np.arange(shape[1]), "y": 10 - 2.0 * np.arange(shape[2])}
    array = xr.DataArray(values, dims=DIMS, coords=coords, attrs={"offset": offset})
    return draw(chunked(array))


def exact(array):
    """The values in float64 and in memory, less their offset, which subtracts without rounding."""
    return array.compute().astype(float) - array.attrs["offset"]


def table(array, dims):
    """The values with the dimensions to reduce as one last axis."""
    values = array.transpose(..., *dims).values
    return values.reshape(*values.shape[: array.ndim - len(dims)], -1)


@contextmanager
def quietly():
    """NumPy and SciPy warn of slices that are all NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
