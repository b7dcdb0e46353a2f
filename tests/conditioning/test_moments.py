"""Conditional means and full covariances against the closed form, with no sampling error."""

import numpy as np
import pytest
import xarray as xr

import fieldarray as fa
from fieldarray.gaussian._periodic import on_domain
from tests.conditioning.closed_form import exact_moments, kriged, positions

# On a node, outside the lattice, two in one cell, and two close together across a cell's middle.
DATA = np.array(
    [[3, 4], [-1.7, 2.2], [6.2, 7.1], [6.4, 7.45], [9.49, 1.3], [9.51, 1.3], [1.5, 8.5]]
)
VALUES = np.array([1.0, -0.4, 0.6, 0.7, -1.2, -1.21, 2.0])
GRID = fa.Grid((12, 10))
POINTS = fa.Points(np.vstack([10 * np.random.default_rng(0).random((60, 2)), DATA[:2]]))
BROWNIAN = fa.Nonstationary(lambda s, t: np.minimum(s + 3, t + 3).prod(axis=-1) / 50)


def check(covariance, domain, limit, *, data=DATA, noise=0.0, mean="known", window=None, **options):
    values = VALUES[: len(data)]
    field = fa.GaussianField(covariance, **options).condition(data, values, noise=noise, mean=mean)
    centre, matrix, sampler = exact_moments(field, domain, window)
    model, at = on_domain(covariance, domain), positions(domain, window)
    expected_centre, expected = kriged(model, data, values, at, noise, mean)
    np.testing.assert_allclose(centre, expected_centre, rtol=0, atol=1e-7)
    assert np.abs(matrix - expected).max() < limit
    assert np.abs(matrix - expected).max() < 1e-9 + sampler.error * sampler.details["amplification"]
    cut = window or ()
    np.testing.assert_allclose(field.kriged_mean(domain)[cut].values.ravel(), centre, atol=1e-9)
    variance = field.kriged_variance(domain)[cut].values.ravel()
    np.testing.assert_allclose(variance, np.diagonal(expected), rtol=0, atol=1e-8)
    return sampler


@pytest.mark.parametrize("domain", [GRID, POINTS], ids=["grid", "points"])
@pytest.mark.parametrize("mean", ["known", "constant", "linear"])
@pytest.mark.parametrize(
    "noise", [0.0, np.array([0, 0.1, 0, 0.5, 0.01, 0.01, 2])], ids=["exact", "noisy"]
)
def test_small_domains_are_exact(domain, mean, noise):
    check(fa.Matern((4.0, 2.0), angle_deg=30, variance=2.0), domain, 1e-9, noise=noise, mean=mean)


@pytest.mark.parametrize("covariance", [BROWNIAN, fa.FractionalBrownian(0.3)], ids=["sheet", "fbm"])
def test_nonstationary_covariances(covariance):
    check(covariance, GRID, 1e-9)


@pytest.mark.parametrize(
    ("covariance", "method", "mean"),
    [
        (fa.Exponential(1.5), "circulant", "known"),
        (fa.Exponential((2.0, 1.0), angle_deg=30) + fa.Nugget(0.3), "circulant", "constant"),
        (fa.Matern(1.5, nu=2.5), "tiled", "linear"),
        (fa.SquaredExponential(3.0), "separable", "known"),
        (fa.Spherical(2.0), "circulant", "known"),
    ],
    ids=["exponential", "nugget", "tiled", "smooth", "spherical"],
)
def test_data_between_the_nodes_with_a_lattice_sampler(covariance, method, mean):
    sampler = check(covariance, GRID, 1e-4, mean=mean, method=method)
    assert (sampler.method.removesuffix(" + white"), sampler.error <= 1e-4) == (method, True)


@pytest.mark.parametrize("on_nodes", [True, False], ids=["on nodes", "between"])
@pytest.mark.parametrize(
    ("covariance", "shape", "method"),
    [
        (fa.Exponential(1.5), (50, 44), "circulant"),
        (fa.SquaredExponential(2.0), (10**6, 10**6), "separable"),
        (fa.Exponential(1.0), (10**6, 10**6), "tiled"),
        (fa.Exponential(5000.0), (10**8,), "split"),
    ],
    ids=["circulant", "separable", "tiled", "split"],
)
def test_each_automatic_choice_on_a_lattice(covariance, shape, method, on_nodes):
    corner = np.array(shape) // 2
    data = corner + (DATA[[0, 1, 2, 4]].round() if on_nodes else DATA[:4])[:, : len(shape)]
    window = tuple(slice(i, i + 10) for i in corner.tolist())
    field = fa.GaussianField(covariance).condition(data, VALUES[:4], mean="constant")
    centre, matrix, sampler = exact_moments(field, fa.Grid(shape), window)
    at = positions(fa.Grid(shape), window)
    expected_centre, expected = kriged(covariance, data, VALUES[:4], at, mean="constant")
    assert sampler.method == method
    np.testing.assert_allclose(centre, expected_centre, rtol=0, atol=1e-9)
    np.testing.assert_allclose(matrix, expected, rtol=0, atol=1e-4)


def test_a_thin_ridge_of_covariance_does_not_leak_past_the_box():
    covariance, grid = fa.Exponential((10.0, 0.7), angle_deg=30), fa.Grid((26, 18))
    check(covariance, grid, 1e-4, data=DATA[2:6], method="circulant")


def test_a_long_range_with_a_nugget_and_a_short_one():
    # The repeated point, being noisy, counts twice, and both measure the same nugget.
    covariance = fa.Exponential(60.0) + 0.2 * fa.SquaredExponential(2.0) + fa.Nugget(0.5)
    data = np.array([[3.0], [10.5], [10.5], [17.2], [-4.0]])
    sampler = check(covariance, fa.Grid(24), 1e-4, data=data, noise=0.1, method="circulant")
    assert sampler.error <= 1e-4


@pytest.mark.parametrize("periodic", [False, True])
def test_the_kink_of_a_spherical_model_takes_a_finer_lattice(periodic):
    grid = fa.Grid((3, 46), spacing=(4.0, 1.0), periodic=(False, periodic), descending=True)
    data, covariance = -np.array([[4.0, 0.45], [4.0, 43.0]]), fa.Spherical(30.0)
    sampler = check(covariance, grid, 1e-4, data=data, method="circulant", tolerance=1e-4)
    assert sampler.details["refinement"] > 1
    assert sampler.error <= 1e-4


def test_moving_the_data_to_their_nodes_would_be_noticed():
    covariance, apart = fa.Exponential(1.5), [0, 1, 2, 4, 6]
    true, moved = (
        kriged(covariance, data[apart], VALUES[apart], positions(GRID))[1]
        for data in (DATA, DATA.round())
    )
    assert np.abs(true - moved).max() > 0.1


@pytest.mark.parametrize("periodic", [True, (True, False)])
def test_periodic_lattices(periodic):
    check(fa.Exponential(1.5), GRID.replace(periodic=periodic), 1e-4, noise=0.01)


def test_a_window_reads_the_data_in_other_chunks():
    data, window = np.array([[300.5], [309.25], [330.0], [-40.3]]), (slice(302, 322),)
    check(fa.Matern(9.0), fa.Grid(600), 1e-4, data=data, window=window, method="tiled")


def test_three_dimensions_and_a_descending_axis():
    grid = fa.Grid((4, 3, 3), origin=(0, 2, 0), descending=(False, True, False))
    data = np.array([[1.5, 0.4, 1.2], [2.0, 1.0, 0.5]])
    check(fa.SquaredExponential(0.6), grid, 1e-4, data=data, method="separable")


def test_fractional_brownian_motion_on_a_lattice():
    data, grid = np.array([[10.5], [20.25], [33.0]]), fa.Grid(30, origin=1.0)
    sampler = check(fa.FractionalBrownian(0.7), grid, 1e-4 * 33**1.4, data=data, method="circulant")
    assert "stencil" in sampler.details


def test_coordinates_in_the_hundreds_of_thousands():
    origin = np.array([181_072.1, 5_333_611.7])
    grid, data = GRID.replace(spacing=40.0, origin=origin), origin + 40 * DATA
    check(fa.Matern(60.0), grid, 1e-4, data=data, mean="linear", method="circulant")


@pytest.mark.parametrize("mean", ["known", "constant"])
def test_mean_and_deviation_that_vary_in_space(mean):
    def std(p):
        return 1 + 0.1 * p[..., 1]

    x = np.linspace(-3, 12, 4)
    model, drift = fa.Exponential(3.0), xr.DataArray(2 * x, coords={"x": x})
    field = fa.GaussianField(model, mean=drift, std=std).condition(
        DATA, VALUES, noise=0.1, mean=mean
    )
    centre, matrix, _ = exact_moments(field, GRID)
    at = positions(GRID)
    expected_centre, expected = kriged(
        lambda s, t: std(s) * std(t) * model(s, t), DATA, VALUES - 2 * DATA[:, 0], at, 0.1, mean
    )
    np.testing.assert_allclose(centre, expected_centre + 2 * at[:, 0], atol=1e-10)
    np.testing.assert_allclose(matrix, expected, atol=1e-10)
    np.testing.assert_allclose(field.kriged_variance(GRID).values.ravel(), np.diag(expected))


@pytest.mark.parametrize(
    ("covariance", "method", "count"),
    [
        (fa.Exponential(3.0), "multiscale", 2000),
        (fa.Spherical(9.0), "waves", 400),
        (
            fa.Nonstationary(lambda s, t: fa.SquaredExponential(4.0)(s + s**2 / 50, t + t**2 / 50)),
            "low-rank",
            2000,
        ),
    ],
    ids=["multiscale", "waves", "low-rank"],
)
def test_many_points_by_sampling(covariance, method, count):
    domain = fa.Points(
        np.vstack([POINTS.locations[:20], np.random.default_rng(1).random((9000, 2))])
    )
    field = fa.GaussianField(covariance, tolerance=1e-3).condition(DATA, VALUES)
    z = field.sample(domain, count, seed=0, chunks={"point": 20}).isel(point=slice(20))
    centre, expected = kriged(covariance, DATA, VALUES, domain.locations[:20])
    variances, moves = np.diag(expected), z.values - centre
    assert z.attrs["method"] == method
    assert (np.abs(moves.mean(axis=0)) < 4.5 * np.sqrt(variances / count)).all()
    errors = np.sqrt((np.outer(variances, variances) + expected**2) / count)
    assert (np.abs(moves.T @ moves / count - expected) < 5 * errors).all()
