import numpy as np
import pytest

import fieldarray as fa

S, T = np.random.default_rng(0).normal(size=(2, 25, 3))
R = np.linalg.norm(S - T, axis=1)
ROUGH, SMOOTH = fa.Exponential(2.0, variance=3.0), fa.SquaredExponential(1.0, variance=0.5)
LINEAR = fa.Nonstationary(lambda s, t: 1 + (s * t).sum(-1))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (ROUGH + SMOOTH, 3 * np.exp(-R / 2) + np.exp(-(R**2) / 2) / 2),
        (ROUGH * SMOOTH, 1.5 * np.exp(-R / 2 - R**2 / 2)),
        (np.float64(2) * (ROUGH + fa.Constant(4.0)), 6 * np.exp(-R / 2) + 8),
        (sum([ROUGH, fa.Nugget(), ROUGH * fa.Constant(2.0) * 2]), 15 * np.exp(-R / 2)),
        (2 * LINEAR + ROUGH, 2 + 2 * (S * T).sum(1) + 3 * np.exp(-R / 2)),
        (LINEAR * ROUGH * LINEAR, 3 * (1 + (S * T).sum(1)) ** 2 * np.exp(-R / 2)),
        (2 * fa.Separable([ROUGH] * 3), 54 * np.exp(-abs(S - T).sum(1) / 2)),
        (2 * fa.LagFunction(lambda h: np.cos(h[..., 2])), 2 * np.cos(S - T)[:, 2]),
    ],
)
def test_values_and_variograms(model, expected):
    np.testing.assert_allclose(model(S, T), expected)
    np.testing.assert_allclose(model.variogram(S, T), (model(S, S) + model(T, T)) / 2 - expected)


def test_variograms_of_products_keep_their_digits():
    lag, brownian = np.array([1e-15]), fa.FractionalBrownian(0.5)
    np.testing.assert_allclose((ROUGH * ROUGH + SMOOTH).variogram(lag), 9e-15)
    np.testing.assert_allclose(fa.Separable([SMOOTH, ROUGH]).variogram([0, 1e-15]), 0.75e-15)
    np.testing.assert_allclose((brownian * ROUGH).variogram([1.0], [1 + 2**-50]), 3 * 2.0**-50)


def test_a_nugget_belongs_to_a_position():
    matrix = fa.Nugget(2.0).matrix([[0, 0], [0, 1e-300], [0, 0]])
    assert matrix.tolist() == [[2, 0, 2], [0, 2, 0], [2, 0, 2]]


def test_densities_add_and_multiply_along_axes():
    rough, smooth = 6 / np.pi / (1 + 4 * S**2), np.exp(-(S**2) / 2) / np.sqrt(8 * np.pi)
    np.testing.assert_allclose((ROUGH + SMOOTH).spectral_density(S[..., None]), rough + smooth)
    found = fa.Separable([ROUGH, SMOOTH]).spectral_density(S[:, :2])
    np.testing.assert_allclose(found, rough[:, 0] * smooth[:, 1])
    with pytest.raises(NotImplementedError, match="SpectralDensity"):
        (ROUGH + fa.Nugget()).spectral_density([1.0])


def test_brownian_motion():
    times = np.array([0.0, 0.5, 2.0, 3.0])
    found = fa.FractionalBrownian(0.5, variance=2.0).matrix(times)
    np.testing.assert_allclose(found, 2 * np.minimum.outer(times, times))


def test_fractional_increments_add_over_blocks():
    model = 2 * fa.FractionalBrownian((0.75, 0.25), variance=(1.0, 3.0), blocks=(2, 1))
    squares = np.linalg.norm((S - T)[:, :2], axis=1) ** 1.5 + 3 * abs(S - T)[:, 2] ** 0.5
    np.testing.assert_allclose(model.variogram(S, T), squares)
    np.testing.assert_allclose(model(S, S) + model(T, T) - 2 * model(S, T), 2 * squares)
    np.testing.assert_allclose(model(S, np.zeros(3)), 0)
    assert np.linalg.eigvalsh(model.matrix(S)).min() > 0
    assert fa.FractionalBrownian((0.2, 0.7)).blocks == (1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROUGH + 0.1, r"Nugget\(0.1\)"),
        (lambda: -1 * ROUGH, "factor"),
        (lambda: fa.Sum([]), "number of terms"),
        (lambda: fa.Product([ROUGH, 2]), "covariance model"),
        (lambda: (LINEAR + ROUGH)([1.0]), "two positions"),
        (lambda: fa.Separable([ROUGH, LINEAR]), "must be stationary"),
        (lambda: fa.Separable([fa.Exponential((1, 2))]), "for 2 dimensions"),
        (lambda: fa.Separable([ROUGH, ROUGH])(S), "one factor for each axis"),
        (lambda: fa.FractionalBrownian(1.0), "hurst"),
        (lambda: fa.FractionalBrownian(0.5, blocks=(1, 1))(S, T), "add up"),
        (lambda: fa.Nonstationary(np.minimum)(S, T), "axis=-1"),
        (lambda: fa.Nonstationary(lambda s, t: np.nan)(S, T), "finite|NaN"),
        (lambda: fa.LagFunction(lambda h: np.exp(-h[..., 0]))(S), "Lags have signs"),
        (lambda: fa.LagFunction(lambda h: np.cos(h).sum(-1))(S), "ndim=3"),
        (lambda: fa.LagFunction(lambda h: np.cos(h[..., 1]))([1.0]), "fails in 1"),
    ],
)
def test_bad_compositions_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
