import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import fieldarray as fa

WHITE = fa.SpectralDensity(lambda nu: 1.0, ndim=1, band=22.0, variance=1.0)


def delayed(nu):
    """The second component lags behind the first, and has some noise of its own."""
    a = np.exp(-1j * (nu @ [0.8, -0.3])[..., None] * [0, 1]) * [1, 2]
    outer = a[..., :, None] * a[..., None, :].conj() + np.diag([0, 0.5])
    return outer * np.exp(-(nu**2).sum(-1) / 2)[..., None, None] / (2 * np.pi)


def cosines(coefficients, positions):
    """The sum (2.9), term by term, from the labels of the coefficients alone."""
    names = [f"frequency_{axis}" for axis in "xyz"[: positions.shape[-1]]]
    frequencies = np.column_stack([coefficients[name] for name in names])
    angles = positions @ frequencies.T
    modes = np.where(coefficients["phase"].values == "cos", np.cos(angles), -np.sin(angles))
    modes *= np.where(frequencies.any(axis=1), np.sqrt(2), 1)
    return np.einsum("sm,...m->s...", coefficients.values, modes)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_variances_of_the_modes_sum_to_the_fields(ndim):
    covariance = fa.SquaredExponential(1.0, variance=2.5)
    periodic = fa.PeriodicExpansion(covariance, [5.0] * ndim, 7)
    assert periodic.variances.size == 15**ndim
    assert float(periodic.variances.sum()) == pytest.approx(2.5, rel=1e-12)
    for band in (2.0, 9.0):
        bounded = fa.BandLimitedExpansion(covariance, [3] * ndim, band=band, finest=7)
        inside = special.erf(band / np.sqrt(2)) ** ndim
        assert float(bounded.variances.sum()) == pytest.approx(2.5 * inside, rel=1e-6)


def test_periodic_variances_are_the_fourier_coefficients_and_the_error_is_the_rest():
    model = fa.PeriodicExpansion(fa.Exponential(0.7), 4.0, 5)
    density = 2 * 0.7 / (1 + (0.7 * model.variances["frequency_x"]) ** 2) / 4.0
    shares = density * np.tanh(2 / 0.7)
    np.testing.assert_allclose(model.variances, shares, rtol=1e-9)
    assert model.sample(fa.Grid(4)).attrs["error"] == pytest.approx(1 - float(shares.sum()))


@pytest.mark.parametrize(
    ("level", "domain"),
    [
        ((4,), fa.Grid(2500, spacing=0.01, origin=-3.0)),
        ((300,), fa.Grid(400, spacing=0.013, descending=True)),
        ((1300,), fa.Grid(7, spacing=0.3)),
        ((3, 2), fa.Grid((9, 4), spacing=(0.3, 0.7), origin=(1.0, -2.0))),
        ((1, 2, 3), fa.Grid((4, 6, 5))),
        ((3, 2), fa.Points(np.random.default_rng(0).random((11, 2)))),
        ((1, 2, 3), fa.Points(np.random.default_rng(0).random((11, 3)))),
    ],
)
def test_evaluation_matches_the_sum_of_cosines(level, domain):
    covariance = fa.Exponential(0.5)
    for model in (
        fa.PeriodicExpansion(covariance, 5.0, level, mean=3.0),
        fa.BandLimitedExpansion(covariance, level, band=4.0, mean=3.0),
    ):
        coefficients = model.coefficients(2, seed=0)
        expected = 3.0 + cosines(coefficients, domain.positions())
        chunks = {domain.dims[0]: domain.shape[0] * 3 // 4}
        z = model.sample(domain, 2, seed=0, chunks=chunks)
        np.testing.assert_allclose(z, expected, atol=1e-10)
        xr.testing.assert_allclose(model.reconstruct(coefficients, domain, chunks=chunks), z)


@pytest.mark.parametrize(
    "domain",
    [
        fa.Grid((12, 8), spacing=0.5, origin=-1.0),
        fa.Grid((14, 9), spacing=(0.45, 0.6), descending=True),
        fa.Points(6 * np.random.default_rng(0).random((90, 2))),
    ],
)
@pytest.mark.parametrize("vector", [False, True])
def test_projection_inverts_evaluation(domain, vector, no_computing):
    covariance, mean = ([fa.Matern(1.0)] * 2, [1, -2]) if vector else (fa.Matern(1.0), 4.0)
    for model in (
        fa.PeriodicExpansion(covariance, (6.0, 4.0), (3, 2), mean=mean),
        fa.BandLimitedExpansion(covariance, (2, 2), band=3.0, mean=mean),
    ):
        with no_computing():
            z = model.sample(domain, 3, seed=2, chunks={"sample": 2, domain.dims[0]: 8})
            coefficients = model.project(z)
        xr.testing.assert_allclose(coefficients, model.coefficients(3, seed=2), atol=1e-9)


def test_projection_of_skewed_samples_is_the_fourier_integral():
    grid = fa.Grid(64, spacing=1 / 16)
    values = np.random.default_rng(0).lognormal(size=(3, 64))
    model = fa.PeriodicExpansion(fa.Matern(1.0), 4.0, 5)
    runs = xr.DataArray(values, grid.coords, ("run", "x"))
    fitted = model.reconstruct(model.project(runs, grid), grid)
    assert fitted.dims == ("run", "x")
    np.testing.assert_allclose(fitted, np.fft.irfft(np.fft.rfft(values)[:, :6], 64))


@pytest.mark.parametrize("periodic", [True, False])
def test_cross_covariances_match_3_9_at_positive_and_negative_lags(periodic):
    target, count = fa.CrossSpectralDensity(delayed, ndim=2), 6000
    if periodic:
        model = fa.PeriodicExpansion(target, 9.0, 4)
        axis = np.arange(-4, 5) * 2 * np.pi / 9
    else:
        model = fa.BandLimitedExpansion(target, 6, band=3.0)
        axis = np.arange(-5.5, 6) / 2
    nu = np.array(list(itertools.product(axis, axis)))
    masses = delayed(nu) * (axis[1] - axis[0]) ** 2
    lags = np.array([[0, 0], [0.8, -0.3], [-0.8, 0.3], [0.5, 1.0], [-0.5, -1.0]])
    angles = lags @ nu.T
    expected = np.tensordot(np.cos(angles), masses.real, 1)
    expected -= np.tensordot(np.sin(angles), masses.imag, 1)

    z = model.sample(fa.Points(lags + 0.4), count, seed=0).values
    products = z[:, :, :, None] * z[:, :1, None, :]
    scores = (products.mean(axis=0) - expected) / stats.sem(products)
    assert np.abs(scores).max() < 4.5
    reversed_lags = (products.mean(axis=0) - expected.swapaxes(1, 2)) / stats.sem(products)
    assert np.abs(reversed_lags).max() > 20


def test_mixing_gives_the_covariance_of_the_components():
    mixing = np.array([[1.0, 0.0], [0.6, 0.8], [1e-6, -1e-6]])
    parts = [fa.SquaredExponential(1.0), fa.SquaredExponential(2.0, variance=4.0)]
    model = fa.PeriodicExpansion(parts, 6.0, 8, mixing=mixing)
    z = model.sample(fa.Points([0.3]), 5000, seed=0).values[:, 0]
    products = z[:, :, None] * z[:, None, :]
    scores = (products.mean(axis=0) - mixing * [1, 4] @ mixing.T) / stats.sem(products)
    assert np.abs(scores).max() < 4.5


def test_coarse_coefficients_are_sums_of_the_fine_ones():
    target = fa.BandLimitedExpansion(WHITE, 40)
    fine = target.coefficients(3, seed=0)
    coarse = target.truncate(5).coefficients(3, seed=0)
    np.testing.assert_allclose(coarse, fine.values.reshape(3, 5, 8, 2).sum(axis=2).reshape(3, 10))
    np.testing.assert_allclose(coarse["frequency_x"][::2], [2.2, 6.6, 11, 15.4, 19.8])
    np.testing.assert_allclose(target.truncate(5).variances, 0.1)


@pytest.mark.parametrize(
    "target",
    [
        fa.PeriodicExpansion([fa.Matern(1.0)] * 2, 4.0, (6, 4)),
        fa.BandLimitedExpansion([fa.Matern(1.0)] * 2, (6, 4), band=3.0, finest=12),
    ],
)
def test_coarsening_gives_the_coefficients_of_the_truncation(target):
    coarse = target.coarsen(target.coefficients(3, seed=0), (3, 2))
    xr.testing.assert_allclose(coarse, target.truncate((3, 2)).coefficients(3, seed=0))


def test_the_recorded_error_is_the_mean_squared_gap_at_the_far_end():
    target, line = fa.BandLimitedExpansion(WHITE, 200), fa.Grid(3, spacing=0.5)
    z = target.truncate(7).sample(line, 4000, seed=0)
    gaps = ((z - target.sample(line, 4000, seed=0)) ** 2).values
    assert gaps[:, 0].max() < 1e-20
    assert abs(gaps[:, -1].mean() - z.attrs["error"]) < 4.5 * stats.sem(gaps[:, -1])


def test_a_truncated_image_is_standardised_as_its_target_is():
    grid = fa.Grid(16, spacing=0.25)
    covariance = fa.Matern(0.5, variance=4.0)
    for model in (
        fa.PeriodicExpansion(covariance, 4.0, 1, mean=3.0),
        fa.KarhunenLoeve.from_covariance(covariance, grid, modes=2, mean=3.0),
    ):
        z = fa.TranslationField(model, stats.lognorm(1.0)).sample(grid, 2, seed=0)
        np.testing.assert_allclose(z, np.exp((model.sample(grid, 2, seed=0) - 3) / 2))


PERIODIC = fa.PeriodicExpansion(fa.Matern(1.0), 4.0, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PERIODIC.sample(fa.Grid((4, 4))), "domains do not match"),
        (lambda: PERIODIC.sample(fa.Grid(5, periodic=True)), "wraps along 'x'"),
        (lambda: PERIODIC.truncate(4), "Start from a finer"),
        (lambda: PERIODIC.project(PERIODIC.sample(fa.Grid(6))), "cannot tell 7 frequencies"),
        (lambda: PERIODIC.project(PERIODIC.sample(fa.Grid(16))), "cannot tell 7 frequencies"),
        (lambda: PERIODIC.reconstruct(np.ones(6), fa.Grid(4)), "has 7 modes"),
        (lambda: PERIODIC.replace(period=(4, 4, 4), level=10**4), "over the limit"),
        (lambda: PERIODIC.replace(mixing=np.eye(2)), "list of covariances"),
        (lambda: PERIODIC.replace(covariance=fa.Nonstationary(np.minimum)), "stationary"),
        (lambda: fa.BandLimitedExpansion(fa.Matern(1.0), 4), "Give band="),
        (lambda: fa.BandLimitedExpansion(WHITE, 4, finest=2), "above finest"),
        (lambda: fa.BandLimitedExpansion(WHITE, 3, finest=6).coarsen(np.ones(6), 2), "whole cells"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
