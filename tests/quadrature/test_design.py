import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fieldarray as fa
from fieldarray import quadrature as q
from fieldarray.quadrature import Design, Regularity

LEVELS = np.linspace(0, 1, 201)


@pytest.mark.parametrize(
    ("density", "bounds", "edges"),
    [
        (np.exp, (2, 5), np.log(np.exp(2) + LEVELS * (np.exp(5) - np.exp(2)))),
        (lambda t: t**-0.9, (0, 1), LEVELS**10),
        (lambda t: (3 - t) ** -0.5, (1, 3), 3 - 2 * (1 - LEVELS) ** 2),
        (lambda t: t**2, (0, 1), LEVELS ** (1 / 3)),
        (lambda t: 7.0, (-1, 1), 2 * LEVELS - 1),
        (stats.beta(0.5, 0.5), (0, 1), stats.beta(0.5, 0.5).ppf(LEVELS)),
        (stats.Normal(), (-1, 2), stats.truncnorm(-1, 2).ppf(LEVELS)),
    ],
)
def test_strata_hold_equal_shares_of_the_density(density, bounds, edges):
    design = Design.regular(200, densities=density, bounds=[bounds])
    assert_allclose(design.widths[0], np.diff(edges), rtol=1e-5)


def test_blocks_share_a_count_and_a_density():
    design = Design.regular((2, 3), densities=[lambda t: t, None], blocks=(2, 1))
    assert (design.shape, design.size) == ((2, 2, 3), 12)
    assert_allclose(design.edges[:2], [[0, 0.5**0.5, 1]] * 2)
    assert_allclose(design.edges[2], np.arange(4) / 3)
    assert design == Design(design.edges) != Design.regular((2, 2, 3))


def test_points_are_uniform_in_their_strata_and_are_those_integrated():
    design = Design([[0, 1, 4], [2, 3, 5, 6]])
    drawn = design.points(300, seed=1, chunks={"stratum": 4}).compute()
    assert_array_equal(drawn["volume"], [1, 2, 1, 3, 6, 3])
    x, y = drawn["position"].isel(stratum=4).transpose("component", ...).values
    assert stats.kstest(np.append((x - 1) / 3, (y - 3) / 2), "uniform").pvalue > 1e-4
    by_hand = (drawn["position"].prod("component") * drawn["volume"]).sum("stratum")
    assert_allclose(q.integrate(lambda p: p.prod(-1), design, 300, seed=1), by_hand)


LINE, SQUARE, UNIT = Design.regular(4), Design.regular((2, 2)), [(0, 1)]
MODEL = fa.Exponential(1.0)
Z = xr.DataArray(np.ones((2, 5)), dims=("sample", "x"), coords={"x": np.linspace(0, 1, 5)})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Design([[0, 2, 1]]), "axis 0 must increase, but 2 at index 1"),
        (lambda: Design([[0, 1], [0, 0]]), "axis 1 must increase"),
        (lambda: Design([0, 1]), "one array for each axis"),
        (lambda: Design([[0]]), "at least two"),
        (lambda: Design([[0, np.inf]]), "must be finite"),
        (lambda: Design.regular(4, densities=lambda t: t - 0.5), "must not be negative"),
        (lambda: Design.regular(4, densities=lambda t: 1 / t), "no finite integral near 0"),
        (lambda: Design.regular(4, densities=lambda t: 0 * t), "zero all over"),
        (lambda: Design.regular(4, densities=2.0), "a function of the coordinate"),
        (lambda: Design.regular(0), "counts must be at least 1"),
        (lambda: Design.regular(10**12), "Use fewer"),
        (lambda: Design.regular((2, 3, 4), bounds=UNIT * 2), "3 entries for 2 axes"),
        (lambda: Design.regular(2, bounds=[(1, 0)]), "low below high"),
        (lambda: Design.regular(2, density=np.exp), "Did you mean 'densities'"),
        (lambda: Regularity(2.5), r"smoothness must lie in \(0, 2\], got 2.5"),
        (lambda: Regularity((1, 0)), "smoothness must lie in"),
        (lambda: Regularity(1, -1), "constants must be zero or positive"),
        (lambda: q.optimal_design(Regularity(1, lambda p: -p[..., 0]), 9), "Every local constant"),
        (lambda: q.optimal_design(Regularity(1), 9, bounds=UNIT * 2), r"blocks=\(2,\)"),
        (lambda: q.optimal_design(MODEL, 9), "bounds="),
        (lambda: q.optimal_design(MODEL, 9, bounds=UNIT, blocks=(2,)), "Make them add up"),
        (lambda: q.optimal_design(MODEL, 9, bounds=UNIT, allocation="minimizer"), "'minimiser'"),
        (lambda: q.optimal_design(Z.rename(x="point"), 9), "fit_covariance"),
        (lambda: q.points_needed(MODEL, 0, bounds=UNIT), "must be positive"),
        (lambda: q.holder_bound(Regularity(1, np.sum), LINE), "needs numbers"),
        (lambda: q.mean_squared_error(np.minimum, LINE), "Nonstationary"),
        (lambda: q.mean_squared_error(MODEL, [[0, 1]]), "must be a Design"),
        (lambda: q.mean_squared_error(fa.Exponential((1, 2)), LINE), "for 2 dimensions"),
        (
            lambda: q.mean_squared_error(fa.Nonstationary(lambda s, t: abs(s - t)[..., 0]), LINE),
            "not positive definite",
        ),
        (lambda: q.integrate(MODEL, LINE), "GaussianField"),
        (lambda: q.integrate(lambda p: p[0], SQUARE), "for each entry"),
        (lambda: q.integrate(np.exp, LINE, function=np.sum), "for each entry"),
        (lambda: q.integrate(lambda p: 1j * p, LINE), "real numbers"),
        (lambda: q.integrate(Z, SQUARE), "needs a lattice"),
        (lambda: q.integrate(Z[:, 1:], LINE), "covers only 0.25 to 1"),
        (lambda: q.integrate(Z, LINE, 3), "holds 2"),
    ],
)
def test_bad_input_is_refused_at_the_call(call, message, no_computing):
    with no_computing(), pytest.raises((TypeError, ValueError), match=message):
        call()
