import gstools as gs
import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import fieldarray as fa


class Own(gs.CovModel):
    def cor(self, h):
        return 1 / (1 + h)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize(
    ("family", "options", "ours"),
    [
        (gs.Gaussian, {}, fa.SquaredExponential),
        (gs.Exponential, {"rescale": 3.0}, fa.Exponential),
        (gs.Matern, {"nu": 1.2}, fa.Matern),
        (gs.Matern, {"nu": 25.0}, fa.SquaredExponential),
        (gs.Stable, {"alpha": 0.7}, fa.Stable),
        (gs.Rational, {"alpha": 2.5}, fa.RationalQuadratic),
        (gs.Cubic, {}, fa.Cubic),
        (gs.Spherical, {}, fa.Spherical),
        (gs.SuperSpherical, {"nu": 2.0}, fa.LagFunction),
        (gs.TPLGaussian, {}, fa.LagFunction),
        (Own, {}, fa.LagFunction),
    ],
)
def test_gstools_models_keep_their_values(family, options, ours, ndim):
    lengths, angles = [5.0, 2.0, 3.0][:ndim], [0.4, -0.7, 1.1]
    theirs = family(dim=ndim, var=2.0, len_scale=lengths, angles=angles, **options)
    lags, model = np.random.default_rng(0).normal(size=(30, ndim)), fa.from_gstools(theirs)
    assert type(model) is ours
    np.testing.assert_allclose(model(lags), theirs.cov_spatial(lags.T), atol=1e-12)


def test_gstools_sums_and_nuggets():
    theirs = gs.Exponential(dim=2, nugget=0.3) + gs.Spherical(dim=2, var=2.0, len_scale=4.0)
    lags = np.array([[0.0, 0.0], [0.3, 0.4], [2.0, 0.0]])
    np.testing.assert_allclose(fa.from_gstools(theirs)(lags), theirs.cov_nugget([0, 0.5, 2]))
    assert fa.from_gstools(gs.Nugget(nugget=2.0)) == fa.Nugget(2.0)


@pytest.mark.parametrize("family", [gs.Exponential, Own])
def test_gstools_on_the_sphere(family):
    theirs = family(latlon=True, geo_scale=gs.DEGREE_SCALE, len_scale=30.0)
    ours = fa.from_gstools(theirs)(*fa.SpherePoints([0, 0], [10, 50]).positions())
    np.testing.assert_allclose(ours, theirs.cov_yadrenko(40.0))


def test_a_wrapped_model_is_a_copy_and_can_be_sampled():
    theirs = gs.Linear(dim=1, len_scale=4.0)
    field = fa.GaussianField(fa.from_gstools(theirs))
    name = field.sample(fa.Grid(8), seed=0).data.name
    assert fa.GaussianField(fa.from_gstools(theirs)).sample(fa.Grid(8), seed=0).data.name == name
    theirs.len_scale = 2.0
    assert field.covariance([1.0]) == 0.75
    assert fa.from_gstools(theirs) != field.covariance


@pytest.mark.parametrize(
    ("kernel", "ndim"),
    [
        (kernels.RBF([2.0, 0.5]) * 3.0 + kernels.WhiteKernel(0.1), 2),
        (2.0 * kernels.Matern([2.0], nu=0.5) + 0.5, 3),
        (kernels.Matern(1.5, nu=0.8) * kernels.Matern(4.0, nu=np.inf), 2),
        (kernels.RationalQuadratic(2.0, 0.7) ** 2, 2),
        (2.0 * kernels.ExpSineSquared(0.8, 3.0), 1),
        (0.5 * kernels.DotProduct(2.0) ** 2 + kernels.RBF(), 3),
    ],
    ids=str,
)
def test_sklearn_kernels_keep_their_values(kernel, ndim):
    x = np.random.default_rng(0).normal(size=(12, ndim))
    np.testing.assert_allclose(fa.from_sklearn(kernel).matrix(x), kernel(x), rtol=1e-10)


def test_a_fitted_regressor_gives_its_prior_in_the_unit_of_the_data():
    regressor = GaussianProcessRegressor(kernels.Matern(0.5), normalize_y=True, optimizer=None)
    far = np.array([[100.0], [100.3]])
    posterior = regressor.fit([[0.0], [1.0]], [0.0, 6.0]).predict(far, return_cov=True)[1]
    np.testing.assert_allclose(fa.from_sklearn(regressor).matrix(far), posterior)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fa.GaussianField(gs.Gaussian()), "from_gstools"),
        (lambda: fa.GaussianField(kernels.RBF()), "from_sklearn"),
        (lambda: fa.from_gstools(kernels.RBF()), "GSTools covariance model"),
        (lambda: fa.from_gstools(gs.Gaussian(latlon=True, temporal=True)), "no time"),
        (lambda: fa.from_sklearn(kernels.PairwiseKernel()), "Nonstationary"),
        (lambda: fa.from_sklearn(kernels.RBF() ** 0.5), "whole power"),
        (lambda: fa.from_sklearn(kernels.ExpSineSquared())([1.0, 1.0]), "for 1 dimensions"),
    ],
)
def test_what_cannot_be_converted_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
