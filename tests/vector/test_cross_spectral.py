import itertools

import numpy as np
import pytest

import fieldarray as fa
from tests.gaussian.probe import exact_covariance
from tests.vector.spectra import Trailing, unscaled

LINE, PLANE = Trailing(False, 2.0, (5.0,)), Trailing(False, 1.5, (3.0, -2.0))
ROUGH = Trailing(True, 2.0, (0.0,))
POINTS = fa.Points(np.random.default_rng(0).random((30, 2)) * 6 + 5e5)


def gap(truth, domain, method="auto", window=None, **images):
    """Return the sampler, and its largest error in a correlation."""
    sampler = fa.GaussianVectorField(truth.model(), method=method)._sampler(domain)
    expected = truth.matrix(domain.positions(window), **images)
    return sampler, abs(unscaled(exact_covariance(sampler, domain, window)) - expected).max()


@pytest.mark.parametrize(
    ("truth", "domain", "method"),
    [
        (LINE, fa.Grid(40, spacing=0.1), "cholesky"),
        (PLANE, POINTS, "cholesky"),
        (LINE, fa.Grid(40, descending=True), "tiled"),
        (ROUGH, fa.Grid(40), "tiled"),
        (PLANE, fa.Grid((8, 7), spacing=(1, 0.7)), "tiled"),
        (PLANE, fa.Grid((8, 1)), "tiled"),
        (ROUGH, fa.Grid(100, spacing=0.02), "split"),
        (LINE, fa.Grid(300, spacing=0.02, descending=True), "split"),
        (PLANE, fa.Grid((20, 3), spacing=(0.12, 2)), "split"),
    ],
)
def test_the_exact_covariance_is_within_the_recorded_error(truth, domain, method):
    sampler, error = gap(truth, domain, method)
    assert error <= sampler.error + 1e-8
    assert sampler.error <= 1e-4
    assert sampler.details.get("levels", 2) > 1


@pytest.mark.parametrize(("truth", "shape"), [(LINE, 7), (LINE, 90), (ROUGH, 8), (PLANE, (6, 5))])
def test_a_periodic_lattice_sums_the_images(truth, shape):
    grid = fa.Grid(shape, periodic=True)
    images = np.array(list(itertools.product(range(-6, 7), repeat=grid.ndim))) * grid.shape
    sampler, error = gap(truth, grid, images=images)
    assert error <= sampler.error <= 1e-4


def test_a_far_and_narrow_peak_of_cross_correlation_is_found():
    truth = Trailing(False, 1.0, (40.0, -17.0))
    reach = truth.model()._spectrum.transform.reach(1e-4)
    np.testing.assert_allclose(reach, np.array([40, 17]) + np.sqrt(2 * np.log(8e3)), atol=0.5)


@pytest.mark.parametrize("spacing", [1.0, 1e-3])
def test_windows_of_a_huge_lattice_agree(spacing):
    field, grid = fa.GaussianVectorField(PLANE.model()), fa.Grid((10**6, 10**4), spacing=spacing)
    window = {"x": slice(700_090, 700_110), "y": slice(90, 110)}
    one, other = (field.sample(grid, seed=1, chunks=size).isel(window) for size in (100, 128))
    assert one.method == ("tiled" if spacing == 1 else "split")
    np.testing.assert_allclose(one, other, atol=1e-10)


def test_waves_have_the_covariance_on_points_and_on_grids():
    grid, n = fa.Grid((2, 2), spacing=(3, 2)), 1500
    field = fa.GaussianVectorField(PLANE.model(), method="waves", tolerance=0.05)
    z = field.sample(grid, n, seed=0).values.reshape(n, -1)
    expected = PLANE.matrix(grid.positions())
    scores = (unscaled(z.T @ z / n) - expected) / np.sqrt((1.1 + expected**2) / n)
    assert abs(scores).max() < 4.5
    at_points = field.sample(grid.positions().reshape(-1, 2), 2, seed=0)
    np.testing.assert_allclose(at_points.values.reshape(2, -1), z[:2], atol=1e-8)


def test_many_points_take_waves():
    points = np.random.default_rng(0).random((5000, 2))
    assert fa.GaussianVectorField(PLANE.model()).sample(points).method == "waves"


def test_a_field_without_divergence_has_none():
    def solenoidal(nu):
        curl = nu[..., ::-1] * [1, -1] * np.exp(-np.square(nu).sum(-1, keepdims=True) / 4)
        return curl[..., :, None] * curl[..., None, :]

    field = fa.GaussianVectorField(fa.CrossSpectralDensity(solenoidal, ndim=2))
    z = field.sample(fa.Grid((24, 24), spacing=0.4, periodic=True), seed=0).values[0]
    k = 2 * np.pi * np.fft.fftfreq(24, 0.4)
    du, dv = k[:, None] * np.fft.fft2(z[..., 0]), k * np.fft.fft2(z[..., 1])
    assert np.linalg.norm(du + dv) < 0.01 * np.linalg.norm(du)


def test_what_does_not_suit_is_refused():
    field = fa.GaussianVectorField(PLANE.model())
    with pytest.raises(ValueError, match="for 2 dimensions"):
        field.sample(fa.Grid(8))
    with pytest.raises(ValueError, match="need a Grid"):
        field.replace(method="tiled").sample(POINTS)
    with pytest.raises(ValueError, match="only one"):
        field.replace(mixing=np.eye(2))
    with pytest.raises(ValueError, match="would need about"):
        field.replace(method="cholesky").sample(fa.Grid((300, 300)))
