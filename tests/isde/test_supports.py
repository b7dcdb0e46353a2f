import numpy as np
import pytest
from scipy import special, stats

import fieldarray as fa
from fieldarray.supports import Ball, Box, HalfSpace, Inequality, Polytope, PositiveDefiniteCone
from tests.isde.laws import assert_law, assert_mean, draw, standard_error

MEAN, MATRIX = [0.3, -0.2], [[1.0, 0.4], [0.4, 0.5]]


def standard(support):
    return fa.potentials.Gaussian([0, 0], np.eye(2), support=support)


def bell(x, y):
    return stats.multivariate_normal(MEAN, MATRIX).pdf(np.stack(np.broadcast_arrays(x, y), -1))


def test_first_application_with_hard_walls():
    u = draw(standard(Box(-0.5, 0.5)), 350_000)
    shares = (u**2).sum(axis=1) / 0.161178
    assert np.abs(u).max() < 0.5
    assert standard_error(shares) < 0.0012
    assert abs(shares.mean() - 1) < 0.005
    assert stats.kstest(u[:50_000, 0], stats.truncnorm(-0.5, 0.5).cdf).pvalue > 1e-5


@pytest.mark.parametrize(
    ("smoothing", "exact"), [(0.01, 0.161347), (0.04, 0.163867), (0.07, 0.169389), (0.1, 0.177857)]
)
def test_first_application_with_smoothing(smoothing, exact):
    u = draw(standard(Box(-0.5, 0.5, smoothing=smoothing)), 50_000)
    assert_mean((u**2).sum(axis=1), exact)
    if smoothing == 0.01:
        assert_mean(np.abs(u) > 0.5, 0.0073)


@pytest.mark.parametrize(
    ("support", "inside", "box"),
    [
        (Box([0, -np.inf], [np.inf, 0.1]), lambda x, y: (x > 0) & (y < 0.1), [(0, 6), (-5, 0.1)]),
        (HalfSpace([1, -2], -0.5), lambda x, y: x - 2 * y < -0.5, [(-6, 6), (-4, 4)]),
        (
            Polytope([[-1, 0], [0, -1], [1, 3]], [0, 0, 1]),
            lambda x, y: (x > 0) & (y > 0) & (x + 3 * y < 1),
            [(0, 1), (0, 1 / 3)],
        ),
        (Ball([1, 1], 0.8), lambda x, y: np.hypot(x - 1, y - 1) < 0.8, [(0, 2), (0, 2)]),
        (Inequality(lambda u: u[1] - u[0] ** 2), lambda x, y: y > x**2, [(-2, 2), (0, 4)]),
        (Inequality(lambda u: u @ u - 0.25), lambda x, y: np.hypot(x, y) > 0.5, [(-6, 6), (-4, 4)]),
    ],
    ids=["quadrant", "half-space", "triangle", "ball", "parabola", "hole"],
)
def test_hard_walls_restrict_the_law(support, inside, box):
    u = draw(fa.potentials.Gaussian(MEAN, MATRIX, support=support), 20_000)
    assert inside(*u.T).all()
    assert_law(u, lambda x, y: bell(x, y) * inside(x, y), box)


@pytest.mark.parametrize(
    ("support", "blurred"),
    [
        (HalfSpace([3, -4], 1, smoothing=0.2), lambda x, y: special.ndtr(1 - 3 * x + 4 * y)),
        (
            Inequality(lambda u: 1 - 3 * u[0] + 4 * u[1], smoothing=0.2),
            lambda x, y: special.ndtr(1 - 3 * x + 4 * y),
        ),
        (
            Ball([0, 0], 1.0, smoothing=0.1),
            lambda x, y: special.chndtr(100, 2, 100 * np.minimum(x**2 + y**2, 4)),
        ),
    ],
    ids=["half-space", "inequality", "ball"],
)
def test_smoothing_blurs_the_indicator_by_a_gaussian(support, blurred):
    u = draw(fa.potentials.Gaussian(MEAN, MATRIX, support=support), 20_000)
    assert_law(u, lambda x, y: bell(x, y) * blurred(x, y), [(-6, 6), (-4, 4)])


def test_a_box_far_in_the_tail():
    u = draw(fa.potentials.Gaussian([0], [[1]], support=Box(8, np.inf)), 20_000)
    assert stats.kstest(u[:, 0], stats.truncnorm(8, np.inf).cdf).pvalue > 1e-5


def test_a_sparse_cone_matches_rejection_sampling():
    def definite(u):
        matrices = np.column_stack([u, np.zeros(len(u))])[:, [[0, 1, 5], [1, 2, 3], [5, 3, 4]]]
        return np.linalg.eigvalsh(matrices)[:, 0] > 0

    cone, mean = PositiveDefiniteCone([[1, 1, 0], [1, 1, 1], [0, 1, 1]]), [1, 0.5, 1, 0, 1]
    u = draw(fa.potentials.Gaussian(mean, 0.25 * np.eye(5), support=cone), 10_000)
    assert definite(u).all()
    proposed = np.random.default_rng(0).normal(mean, 0.5, (50_000, 5))
    for ours, theirs in zip(u.T, proposed[definite(proposed)].T, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-5


def test_a_smoothed_cone_lets_values_stray_a_little():
    cone = PositiveDefiniteCone(2, smoothing=0.02)
    u = draw(fa.potentials.Gaussian([1, 0, 1], 0.25 * np.eye(3), support=cone), 10_000)
    assert -6 * 0.02 < np.linalg.eigvalsh(u[:, [[0, 1], [1, 2]]]).min() < 0
