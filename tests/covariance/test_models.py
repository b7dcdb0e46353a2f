import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special
from scipy.spatial.transform import Rotation

import fieldarray as fa


def matern(nu):
    scale = math.sqrt(2 * nu)
    return lambda r: 2 ** (1 - nu) / math.gamma(nu) * (scale * r) ** nu * special.kv(nu, scale * r)


def cubic(r):
    return (1 - 7 * r**2 + 35 / 4 * r**3 - 7 / 2 * r**5 + 3 / 4 * r**7) * (r < 1)


# Each model of unit length, its correlation, and (c, p) in its variogram c r**p near zero.
RADIAL = {
    fa.Exponential(1.0): (lambda r: np.exp(-r), 1, 1),
    fa.SquaredExponential(1.0): (lambda r: np.exp(-(r**2) / 2), 1 / 2, 2),
    fa.Matern(1.0, nu=0.3): (matern(0.3), math.gamma(0.7) / math.gamma(1.3) * 0.15**0.3, 0.6),
    fa.Matern(1.0, nu=0.5): (lambda r: np.exp(-r), 1, 1),
    fa.Matern(1.0, nu=1.5): (matern(1.5), 3 / 2, 2),
    fa.Matern(1.0, nu=2.0): (matern(2.0), 1, 2),
    fa.Matern(1.0, nu=2.5): (matern(2.5), 5 / 6, 2),
    fa.Matern(1.0, nu=50.0): (matern(50.0), 25 / 49, 2),
    fa.Spherical(1.0): (lambda r: (1 - 1.5 * r + 0.5 * r**3) * (r < 1), 3 / 2, 1),
    fa.Cubic(1.0): (cubic, 7, 2),
    fa.Stable(1.0, alpha=0.7): (lambda r: np.exp(-(r**0.7)), 1, 0.7),
    fa.Stable(1.0, alpha=1.0): (lambda r: np.exp(-r), 1, 1),
    fa.Stable(1.0, alpha=1.9): (lambda r: np.exp(-(r**1.9)), 1, 1.9),
    fa.Stable(1.0, alpha=2.0): (lambda r: np.exp(-(r**2)), 1, 2),
    fa.RationalQuadratic(1.0, alpha=6.0): (lambda r: (1 + r**2 / 12) ** -6, 1 / 2, 2),
    fa.RationalQuadratic(1.0, alpha=300.0): (lambda r: (1 + r**2 / 600) ** -300, 1 / 2, 2),
    fa.HoleEffect(1.0, damping=0.5): (lambda r: np.exp(-r / 2) * np.sin(r) / r, 1 / 2, 1),
}
each_radial = pytest.mark.parametrize("model", RADIAL, ids=repr)
LAGS = np.random.default_rng(0).normal(size=(40, 3)) * np.geomspace(0.01, 5, 40)[:, None]


@each_radial
def test_values_follow_the_formula(model):
    rho, model = RADIAL[model][0], model.replace(length=2.0, variance=3.0)
    expected = 3 * rho(np.linalg.norm(LAGS, axis=1) / 2)
    np.testing.assert_allclose(model(LAGS), expected, atol=1e-12)
    np.testing.assert_allclose(model(LAGS + 7, [7, 7, 7]), expected, atol=1e-12)
    np.testing.assert_allclose(model.variogram(LAGS), 3 - expected, atol=1e-11)
    np.testing.assert_allclose(model([[0.0], [1e-100], [1e100]]), [3, 3, 0], atol=1e-12)


@each_radial
def test_the_variogram_keeps_its_digits_at_tiny_lags(model):
    _, factor, power = RADIAL[model]
    np.testing.assert_allclose(model.variogram([1e-14]), factor * 1e-14**power, rtol=1e-6)


@pytest.mark.parametrize("nu", [0.02, 0.3, 1.0, 1.0001, 1.27, 7.0, 20.0])
def test_any_smoothness_has_the_accuracy_of_the_bessel_function(nu):
    r = np.geomspace(1e-12, 400, 5000) / math.sqrt(2 * nu)
    found = fa.Matern(1.0, nu=nu)(np.append(r, np.nan)[:, None])
    np.testing.assert_allclose(found, np.append(matern(nu)(r), np.nan), rtol=1e-12)


def test_the_undamped_hole_effect_keeps_its_digits_too():
    r = np.array([1e-9, 0.099, 2.0])
    expected = [1e-18 / 6, *(1 - np.sin(r[1:]) / r[1:])]
    np.testing.assert_allclose(fa.HoleEffect(1.0, damping=0).variogram(r[:, None]), expected, 1e-11)


@each_radial
def test_a_length_can_be_given_in_three_ways(model):
    rho, length = RADIAL[model][0], model.replace(integral_scale=5.0).length
    area = integrate.quad(rho, 0, 200, points=[1, 10], limit=200)[0]
    assert length * area == pytest.approx(5.0, rel=1e-7)
    ranged = model.replace(practical_range=(5.0, 2.0))
    np.testing.assert_allclose(ranged([[5.0, 0.0], [0.0, 2.0]]), 0.05)
    assert (ranged(np.outer(np.linspace(0, 4.99, 50), [1, 0])) > 0.05).all()
    assert ranged.practical_range == pytest.approx((5.0, 2.0))
    assert model.integral_scale == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@each_radial
def test_the_spectral_density_is_the_transform(model, ndim):
    # Gauss rules on short panels that crowd towards the cusp at zero, and end at the range.
    edges = np.concatenate([[0], np.geomspace(1e-9, 0.25, 20), np.arange(0.5, 150, 0.25)])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    r = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    k = np.array([0.0, 0.3, 1.0, 4.0, 11.9, 12.1, 30.0])
    wave = (np.cos, special.j0, lambda x: np.sinc(x / np.pi))[ndim - 1](np.outer(k, r))
    terms = np.outer(np.diff(edges) / 2, weights).ravel() * r ** (ndim - 1)
    expected = wave @ (terms * model(r[:, None])) / (np.pi, 2 * np.pi, 2 * np.pi**2)[ndim - 1]
    found = model.spectral_density(np.outer(k, np.ones(ndim) / math.sqrt(ndim)))
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-11)


@pytest.mark.parametrize("model", [fa.Spherical(1.0), fa.Cubic(1.0)], ids=repr)
@pytest.mark.parametrize("k", [12.0, 22.949027, 25.765365])
def test_a_compact_density_in_the_plane_at_the_zeros_of_struve_s_function(model, k):
    expected = integrate.quad(lambda r: r * model([r]) * special.j0(k * r), 0, 1, epsabs=1e-14)[0]
    assert model.spectral_density([k, 0.0]) == pytest.approx(expected / (2 * np.pi), rel=1e-9)


def test_a_heavy_tail_has_a_pole_in_its_spectrum():
    k = np.array([[0.0], [0.5], [1e4]])
    cauchy = fa.RationalQuadratic(math.sqrt(0.5), alpha=1.0)
    np.testing.assert_allclose(cauchy.spectral_density(k), np.exp(-k[:, 0]) / 2)
    assert cauchy.spectral_density([0.0, 0.0]) == np.inf


@pytest.mark.parametrize("alpha", [0.2, 1.5, 1.999])
def test_the_stable_density_keeps_its_digits_in_the_tail(alpha):
    k = np.array([1e10, 1e20]) ** (1 / alpha)
    tail = math.gamma(1 + alpha) * math.sin(np.pi * alpha / 2) / np.pi * k ** (-1 - alpha)
    found = fa.Stable(1.0, alpha=alpha).spectral_density(k[:, None])
    np.testing.assert_allclose(found, tail, rtol=1e-7)


def test_the_angle_turns_the_first_axis_anticlockwise():
    model = fa.Exponential((8.0, 2.0), angle_deg=30)
    c, s = math.sqrt(3) / 2, 1 / 2
    np.testing.assert_allclose(model([[8 * c, 8 * s], [-2 * s, 2 * c]]), math.exp(-1))


def test_a_rotated_model_and_its_density_are_a_gaussian_pair():
    from scipy.stats import multivariate_normal

    turn = Rotation.from_euler("zyx", [30, 20, 50], degrees=True)
    model = fa.SquaredExponential((3.0, 1.0, 0.5), variance=2.0, rotation=turn)
    precision = turn.as_matrix() @ np.diag([1 / 9, 1, 4]) @ turn.as_matrix().T
    expected = 2 * np.exp(-np.einsum("ni,ij,nj->n", LAGS, precision, LAGS) / 2)
    np.testing.assert_allclose(model(LAGS), expected)
    density = 2 * multivariate_normal(cov=precision).pdf(LAGS)
    np.testing.assert_allclose(model.spectral_density(LAGS), density)


@each_radial
def test_matrices_are_positive_definite_far_from_the_origin(model):
    points = np.random.default_rng(1).integers(0, 3000, (80, 3)) / 1024
    matrix = model.matrix(points + 2**22)
    np.testing.assert_array_equal(matrix, model(points[:, None], points))
    assert np.linalg.eigvalsh(matrix).min() > -1e-12


def test_models_are_immutable_values_that_read_as_they_are_written():
    model = fa.Matern((8.0, 2.0), nu=2.5, angle_deg=30) * (fa.Spherical(9.0) + fa.Nugget(0.5))
    assert repr(model) == (
        "Matern(length=(8.0, 2.0), nu=2.5, angle_deg=30.0) * "
        "(Spherical(length=9.0) + Nugget(variance=0.5))"
    )
    assert pickle.loads(pickle.dumps(model)) == model  # noqa: S301
    assert fa.Exponential(8) == fa.Exponential(integral_scale=8.0) != fa.Spherical(8.0)
    with pytest.raises(AttributeError, match="replace"):
        model.variance = 2.0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fa.Exponential(), "exactly one"),
        (lambda: fa.Exponential(1.0, integral_scale=1.0), "exactly one"),
        (lambda: fa.Exponential((1.0, -1.0)), "length"),
        (lambda: fa.Exponential(np.nan), "length"),
        (lambda: fa.Exponential(1.0, variance=0), "variance"),
        (lambda: fa.Exponential(1.0, varaince=1), "Did you mean 'variance'"),
        (lambda: fa.Exponential((1, 2, 3), angle_deg=10), "3 x 3 rotation"),
        (lambda: fa.Exponential((1, 2), rotation=[[1, 1], [0, 1]]), "orthonormal"),
        (lambda: fa.Exponential((1, 2), angle_deg=1, rotation=np.eye(2)), "not both"),
        (lambda: fa.Exponential((1, 2))([1, 2, 3]), "for 2 dimensions"),
        (lambda: fa.Exponential(1.0)([1, 2], [1, 2, 3]), "last axis"),
        (lambda: fa.Exponential(1.0).matrix(np.zeros(10**6)), "fewer points"),
        (lambda: fa.Matern(1.0, nu=0), "nu"),
        (lambda: fa.Stable(1.0, alpha=2.1), "alpha"),
        (lambda: fa.HoleEffect(1.0, damping=-1), "damping"),
        (lambda: fa.RationalQuadratic(integral_scale=1.0, alpha=0.5), "too slowly"),
        (lambda: fa.RationalQuadratic(practical_range=1.0, alpha=1e-4), "too slowly"),
        (lambda: fa.GaussianField(fa.Spherical(1.0)).sample(np.eye(4)), "at most 3"),
        (lambda: (fa.Nugget() + fa.HoleEffect(1.0)).matrix(np.eye(4)), "at most 3"),
    ],
)
def test_bad_models_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
