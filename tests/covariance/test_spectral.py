import numpy as np
import pytest

import fieldarray as fa
from tests.vector.spectra import Trailing


def lags(ndim, scale=1.0):
    sizes = np.append(0, np.geomspace(1e-4, 1e4, 99))[:, None]
    return scale * sizes * np.random.default_rng(0).normal(size=(100, ndim))


@pytest.mark.parametrize(
    ("truth", "ndim", "accuracy"),
    [
        (fa.Exponential(1e-6, variance=1e9), 1, 1e-10),
        (fa.Matern(3e5, nu=0.7, variance=1e-9), 1, 1e-10),
        (fa.HoleEffect(1.0, damping=0.05), 1, 1e-10),
        (fa.RationalQuadratic(1.0, alpha=1.0), 1, 1e-10),
        (fa.Matern((4.0, 2.0), nu=1.5, angle_deg=30), 2, 1e-8),
        (fa.SquaredExponential((3.0, 1.0, 0.1)), 3, 1e-6),
    ],
    ids=str,
)
def test_a_density_gives_back_its_covariance_at_every_scale(truth, ndim, accuracy):
    model = fa.SpectralDensity(truth.spectral_density, ndim=ndim)
    h = lags(ndim, np.max(truth.length))
    assert abs(model(h) - truth(h)).max() < accuracy * truth.variance


def test_a_rough_density_in_space_meets_the_default_tolerance():
    model = fa.SpectralDensity(lambda nu: (np.pi * (1 + np.square(nu).sum(-1))) ** -2, ndim=3)
    h = lags(3)
    assert abs(model(h) - np.exp(-np.linalg.norm(h, axis=1))).max() < 1e-6


def test_a_flat_band_gives_cardinal_sines_however_far():
    model = fa.SpectralDensity(lambda nu: 0.25, ndim=2, band=(np.pi, 2 * np.pi))
    h = lags(2)
    np.testing.assert_allclose(model(h), 2 * np.pi**2 * np.sinc(h * [1, 2]).prod(1), atol=1e-6)
    assert model.spectral_density([[3.0, -6.0], [3.2, 0.0]]).tolist() == [0.25, 0]


def test_a_narrow_peak_is_found_and_rescaled():
    def peak(nu):
        return np.exp(-np.square(abs(nu[..., 0]) - 50) / 2)

    model, h = fa.SpectralDensity(peak, ndim=1, variance=2.0), lags(1)
    np.testing.assert_allclose(model(h), 2 * (np.cos(50 * h) * np.exp(-h * h / 2))[:, 0], atol=1e-8)
    np.testing.assert_allclose(model.spectral_density([50.0]), 1 / np.sqrt(2 * np.pi))
    np.testing.assert_allclose((3 * model).variance, 6)


def test_a_density_without_a_given_variance_can_be_scaled():
    model = 3 * fa.SpectralDensity(lambda nu: 1.0, ndim=1, band=1.0)
    assert model.variance == pytest.approx(6)


def test_a_density_that_cannot_be_resolved_is_reported_with_a_true_error():
    def rippled(nu):
        return (1 + np.cos(1e4 * nu[..., 0]) / 100) / 2

    with pytest.warns(fa.AccuracyWarning, match="known only to"):
        model = fa.SpectralDensity(rippled, ndim=1, band=1.0)
    h = np.append(lags(1), 1e4)
    expected = np.sinc(h / np.pi) + np.sinc((abs(h) - 1e4) / np.pi) / 200
    assert abs(model(h[:, None]) - expected).max() < model._error < 0.02


def test_a_complex_matrix_makes_one_component_lead():
    truth, h = Trailing(False, 1.5, (3.0, -2.0)), lags(2)
    expected = truth.correlations(h) * [[1, 3], [3, 9]]
    np.testing.assert_allclose(truth.model()(h), expected, atol=1e-6)
    np.testing.assert_allclose(truth.model()(h + 1, [1, 1]), expected, atol=1e-6)
    assert truth.model().variance == pytest.approx((1, 9))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda nu: 1.0, {}, "Give a band"),
        (lambda nu: 1 / abs(nu[..., 0]), {"band": 1}, "near zero"),
        (lambda nu: 0.0, {}, "zero or negative"),
        (lambda nu: np.cos(nu[..., 0]), {"band": 2}, "not positive"),
        (lambda nu: np.exp(-nu[..., 0]), {"band": 2}, "one-sided"),
        (lambda nu: np.sqrt(nu[..., 0]), {"band": 2}, "both signs"),
        (lambda nu: np.exp(-(nu**2)), {"ndim": 2}, "must map"),
        (lambda nu: 1.0, {"ndim": 4}, "at most 3"),
        (lambda nu: 1.0, {"band": -1}, "band"),
    ],
)
def test_what_is_no_density_is_refused(function, options, message):
    with pytest.raises(ValueError, match=message):
        fa.SpectralDensity(function, **{"ndim": 1} | options)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0.5], [0, 1]], "Hermitian"),
        ([[1, 2], [2, 1]], "coherence"),
        ([[1, 0.5j], [-0.5j, 1]], "real field"),
        (np.eye(10), "at most 9"),
        (1.0, "must map"),
    ],
)
def test_what_is_no_spectral_matrix_is_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        fa.CrossSpectralDensity(lambda nu: matrix, ndim=1, band=1.0)
