import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid

import fieldarray as fa
from tests.stats.arrays import arrays, quietly, some_dims, table

small = arrays((4, 7, 6))


def over_space(values):
    """SciPy's integral of (sample, x, y) values, in which NaN adds nothing."""
    total = trapezoid(trapezoid(np.nan_to_num(values), dx=2.0), dx=0.5)
    return np.where(np.isnan(values).all((1, 2)), np.nan, total)


def plain(array):
    return array.transpose("sample", "x", "y").values.astype(float)


@given(small, st.sampled_from([1, 2, 3.5]))
def test_integral_and_norm_match_scipy(array, order):
    assert_allclose(fa.stats.integral(array), over_space(plain(array)), rtol=1e-13)
    expected = over_space(plain(array) ** order) ** (1 / order)
    assert_allclose(fa.stats.norm(-array, order=order), expected, rtol=1e-13)


@given(small, st.booleans())
def test_excursion_volume_matches_scipy(array, fraction):
    values, levels = plain(array), array.attrs["offset"] + np.array([1.0, 0.25])
    whole = over_space(values * 0 + 1) if fraction else 1
    expected = [over_space(values * 0 + (values > u)) / whole for u in levels]
    assert_allclose(fa.stats.excursion_volume(array, levels, fraction=fraction), expected)


@given(small, some_dims)
def test_extremes_match_numpy(array, dims):
    result, values = fa.stats.extremes(array, dim=dims).compute(), table(array, dims)
    with quietly():
        least, greatest = np.nanmin(values, -1), np.nanmax(values, -1)
    assert_array_equal([result["minimum"], result["maximum"]], [least, greatest])
    assert_array_equal(fa.stats.norm(-array, order=np.inf, dim=dims), greatest)


def test_uneven_coordinates_and_given_weights():
    x = np.array([0.0, 0.1, 0.5, 2.0])
    array = xr.DataArray([x**2, x], dims=("component", "x"), coords={"x": x}).chunk(x=3)
    assert_allclose(fa.stats.integral(array), trapezoid(array, x))
    weights = xr.DataArray([1.0, 0.0, 2.0, 3.0], dims="x")
    assert_allclose(fa.stats.integral(array, weights=weights), array.values @ weights.values)
