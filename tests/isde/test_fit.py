import numpy as np
import pytest
from scipy import integrate, special

import fieldarray as fa


def two_powers(u):
    return [u[0], u[0] ** 2]


def test_the_mean_and_mean_logarithm_give_a_gamma_law():
    moments = [3 / 2, special.digamma(3) - np.log(2)]
    options = {"start": [1.0], "support": fa.supports.Box(0, np.inf), "samples": 50_000}
    fit = fa.fit_maximum_entropy(lambda u: [u[0], np.log(u[0])], moments, **options)
    np.testing.assert_allclose(fit.multipliers, [2, -2], rtol=0.05)
    assert (np.abs(fit.residual) < 5 * fit.standard_error).all()
    np.testing.assert_array_equal(fit.potential.multipliers, fit.multipliers)


def test_the_fitted_law_has_the_moments_by_quadrature():
    box = fa.supports.Box(0, 1)
    fit = fa.fit_maximum_entropy(two_powers, [0.3, 0.15], start=[0.5], support=box, samples=30_000)
    x = np.linspace(0, 1, 1001)
    features = np.array([x, x**2])
    density = np.exp(-fit.multipliers @ features)
    moments = integrate.simpson(features * density) / integrate.simpson(density)
    assert (np.abs(moments - [0.3, 0.15]) < 4 * fit.standard_error).all()


@pytest.mark.parametrize(
    ("moments", "support"), [([1.0, 0.5], None), ([1.5, 2.5], fa.supports.Box(0, 1))]
)
def test_infeasible_moments_are_an_error(moments, support):
    with pytest.raises(ValueError, match="infeasible"):
        fa.fit_maximum_entropy(two_powers, moments, start=[0.5], support=support, samples=4000)


def test_dependent_features_are_an_error():
    with pytest.raises(ValueError, match="linear combination"):
        fa.fit_maximum_entropy(lambda u: [u[0] ** 2, 2 * u[0] ** 2], [1, 2], start=[0.0])
