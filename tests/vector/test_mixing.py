import numpy as np
import pytest
import xarray as xr

import fieldarray as fa
from tests.gaussian.probe import exact_covariance

X = np.array([0.0, 0.4, 1.5, 4.0])
POINTS, R = fa.Points(X), abs(X[:, None] - X)
ROUGH, SMOOTH = fa.Exponential(2.0), fa.SquaredExponential(1.0)


def covariance(field, domain=POINTS):
    return exact_covariance(field._sampler(domain), domain)


@pytest.mark.parametrize("rows", [1, 2, 4])
def test_a_mixture_has_the_covariance_of_coregionalisation(rows):
    mixing = np.random.default_rng(rows).normal(size=(rows, 3))
    field = fa.GaussianVectorField([ROUGH, 2 * SMOOTH, ROUGH], mixing=mixing)
    parts = [np.exp(-R / 2), 2 * np.exp(-R * R / 2), np.exp(-R / 2)]
    expected = sum(np.kron(part, np.outer(a, a)) for part, a in zip(parts, mixing.T, strict=True))
    np.testing.assert_allclose(covariance(field), expected, atol=1e-10)
    deviations = field._moments(POINTS)[1].on((slice(0, 4),))
    np.testing.assert_allclose(deviations.ravel() ** 2, expected.diagonal()[:rows])


@pytest.mark.parametrize("rho", [-1.0, 0.0, 0.7])
def test_correlation_holds_at_each_position_whatever_the_sources(rho):
    field = fa.GaussianVectorField([ROUGH, SMOOTH], correlation=[[1, rho], [rho, 1]], std=[1, 3])
    np.testing.assert_allclose(
        covariance(field)[4:6, 4:6], [[1, 3 * rho], [3 * rho, 9]], atol=1e-10
    )


def test_a_mixture_on_a_lattice_is_within_its_recorded_error():
    grid, correlation = fa.Grid(30), np.array([[1, 0.5], [0.5, 1]])
    field = fa.GaussianVectorField(ROUGH, correlation=correlation, method="tiled")
    expected = np.kron(np.exp(-abs(np.arange(30)[:, None] - np.arange(30)) / 2), correlation)
    assert abs(covariance(field, grid) - expected).max() <= field.sample(grid).error <= 1e-4


def test_means_and_deviations_go_to_their_components():
    plain = fa.GaussianVectorField(ROUGH, components=["u", "v"])
    means = xr.DataArray([[5.0] * 4, X], {"component": ["v", "u"]}, ("component", "point"))
    moved = plain.replace(mean=means, std=[2.0, lambda p: p[..., 0]])
    before, after = (field.sample(POINTS, 2, seed=0) for field in (plain, moved))
    np.testing.assert_allclose(after.sel(component="u"), X + 2 * before.sel(component="u"))
    np.testing.assert_allclose(after.sel(component="v"), 5 + X * before.sel(component="v"))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ROUGH, {}, "how many components"),
        ([ROUGH] * 2, {"mean": [1, 2, 3]}, "covariance has 2, mean has 3"),
        ([ROUGH] * 2, {"mixing": np.eye(3)}, "3 columns for 2"),
        (ROUGH, {"mixing": np.eye(2), "correlation": np.eye(2)}, "only one"),
        (ROUGH, {"correlation": [[1, 0.5], [0, 1]]}, "symmetric"),
        (ROUGH, {"correlation": 2 * np.eye(2)}, "diagonal"),
        (ROUGH, {"correlation": 1.9 * np.eye(3) - 0.9}, "least eigenvalue is -0.8"),
        ([ROUGH, 2 * ROUGH], {"correlation": np.eye(2)}, "equal variances"),
        (ROUGH, {"components": ["u", "u"]}, "different names"),
        (ROUGH, {"std": [1, -1]}, r"std\[1\]"),
        (8.0, {}, "a covariance model"),
    ],
)
def test_bad_arguments_are_refused(model, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fa.GaussianVectorField(model, **options)
