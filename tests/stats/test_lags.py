import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, signal

import fieldarray as fa
from tests.stats.arrays import arrays, chunked, exact

small = arrays((5, 9, 8))


def pairs(a, b, lags, periodic=False):
    """Every pair of a value of a with the value of b at one of the lags (x, y) from it."""
    found = []
    for x, y in lags:
        shifts = {"x": -round(x / 0.5), "y": -round(y / -2.0)}
        moved = b.variable.roll(shifts) if periodic else b.variable.shift(shifts)
        found.append([a.values.ravel(), moved.transpose(*a.dims).values.ravel()])
    both = np.concatenate(found, axis=1)
    return both[:, ~np.isnan(both).any(0)]


def pearson(both):
    return np.corrcoef(both)[0, 1]


def semivariance(both):
    return np.mean(np.diff(both, axis=0) ** 2) / 2


@given(small, st.sampled_from("xy"), st.booleans())
def test_correlation_and_variogram_along_an_axis_match_numpy(array, axis, periodic):
    values = exact(array)
    for function, expected in (fa.stats.correlation, pearson), (fa.stats.variogram, semivariance):
        result = function(array, along=axis, periodic=periodic)
        lags = [(h, 0) if axis == "x" else (0, h) for h in result["lag"].values]
        assert len(lags) == 5
        wanted = [expected(pairs(values, values, [lag], periodic)) for lag in lags]
        assert_allclose(result, wanted, atol=1e-12)


@given(small, st.data())
def test_a_map_of_cross_correlation_matches_numpy(array, data):
    values = exact(array)
    other = values.roll(x=1, y=1) ** 2 + values.fillna(0)
    result = fa.stats.cross_correlation(
        array, data.draw(chunked(other)), along=["y", "x"], max_lag=(2, 1)
    )
    assert result["lag_y"].values.tolist() == [-2, 0, 2]
    wanted = [
        [pearson(pairs(values, other, [(x, y)])) for x in result["lag_x"].values]
        for y in result["lag_y"].values
    ]
    assert_allclose(result, wanted, atol=1e-12)


def test_rings_pool_all_directions_and_other_dimensions_can_be_kept():
    values = np.random.default_rng(0).normal(size=(3, 12, 5))
    values[:, 3:5, 1] = np.nan  # the same gaps in every sample
    coords = {"x": 0.5 * np.arange(12), "y": -2.0 * np.arange(5)}
    array = xr.DataArray(values, dims=("sample", "x", "y"), coords=coords)
    ring = [(x, y) for x in (-0.5, 0, 0.5) for y in (-2, 2)] + [(-2, 0), (2, 0)]
    pooled = fa.stats.variogram(array.chunk(x=5, y=2), max_lag=2.1)
    assert_allclose(pooled["lag"], [0, 0.5, 1, 1.5, np.hypot(*np.transpose(ring)).mean()])
    assert_allclose(pooled[-1], semivariance(pairs(array, array, ring)))
    each = fa.stats.variogram(array.chunk(sample=2, x=5), max_lag=2.1, dim=["x", "y"])
    assert_allclose(each[-1], [semivariance(pairs(one, one, ring)) for one in array])


def test_no_variation_or_no_pairs_gives_nan():
    array = xr.DataArray([[0.1] * 9, [np.nan] * 9], dims=("component", "x")).chunk(x=4)
    assert fa.stats.correlation(array).isnull().all()
    assert fa.stats.correlation_length(array)["length"].isnull().all()
    assert_allclose(fa.stats.variogram(array).T, [[0] * 5, [np.nan] * 5], atol=1e-30)


@given(arrays((5, 17, 4)), st.sampled_from([17, 8, 5]), st.sampled_from(["hann", "boxcar"]))
def test_the_spectrum_matches_scipy(array, segment, taper):
    array = array.where(array.notnull() | (array["y"] == 10), array.attrs["offset"])
    result = fa.stats.power_spectrum(array, along="x", segment=segment, taper=taper)
    used = 17 - 17 % segment
    lines = exact(array).transpose(..., "x").values[..., :used].reshape(-1, segment)
    lines = lines[~np.isnan(lines).any(1)]
    nu, density = signal.periodogram(
        lines - lines.mean(), 4 * np.pi, taper, detrend=False, return_onesided=False
    )
    half = slice(segment // 2 + 1)
    assert_allclose(result["frequency"], abs(nu[half]))
    assert_allclose(result, density.mean(0)[half], atol=1e-13)
    assert result.attrs["unused"] == pytest.approx(1 - used / 17)


def test_a_map_of_the_spectrum_holds_the_variance_and_points_along_the_wave():
    x, y = np.arange(16) * np.pi / 8, np.arange(12) * -np.pi / 6
    wave = xr.DataArray(np.cos(2 * x[:, None] + 3 * y), coords={"x": x, "y": y}).chunk(5)
    result = fa.stats.power_spectrum(wave, along=["x", "y"], taper="boxcar").compute()
    assert_allclose(result.sum(), 0.5)
    assert_allclose(result.sel(frequency_x=2, frequency_y=3, method="nearest"), 0.25)


def test_the_radial_spectrum_of_a_field_is_its_models():
    model, samples = fa.SquaredExponential(0.5, variance=2.0), 400
    grid = fa.Grid((32, 32), spacing=0.5)
    result = fa.stats.power_spectrum(fa.GaussianField(model).sample(grid, samples, seed=0))[1:8]
    nu = np.outer(result["frequency"], [1, 0])
    # The taper correlates neighbouring frequencies, so count a ring as one value for each sample.
    assert_allclose(result, model.spectral_density(nu), rtol=4 / np.sqrt(samples))
    assert not np.allclose(result, model.replace(length=0.7).spectral_density(nu), rtol=0.2, atol=0)


@given(small)
def test_the_fitted_length_is_scipys_least_squares(array):
    smooth = exact(array).rolling(x=4, min_periods=1).mean() + array.attrs["offset"]
    smooth = smooth.chunk(array.chunksizes)
    curve = fa.stats.correlation(smooth, along="x").compute()
    (length,), _ = optimize.curve_fit(
        lambda r, a: np.exp(-r / a), curve["lag"], curve, xtol=1e-12, ftol=1e-12
    )
    result = fa.stats.correlation_length(smooth, model=fa.Exponential(99.0), along="x")
    assert_allclose(result["length"], length, rtol=1e-5)


@pytest.mark.parametrize("model", [fa.Exponential(2.0), fa.SquaredExponential(integral_scale=2.0)])
def test_the_default_fit_finds_the_integral_scale_of_either_shape(model):
    z = fa.GaussianField(model).sample(fa.Grid(64, spacing=0.5), 4000, seed=0)
    groups = z.coarsen(sample=250).construct(sample=("mode", "sample")).drop_vars("sample")
    found = fa.stats.correlation_length(groups)["integral_scale"].values
    error = found.std(ddof=1) / np.sqrt(len(found))
    assert abs(found.mean() - 2) < 4.5 * error < 0.15
