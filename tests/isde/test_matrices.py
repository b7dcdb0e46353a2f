import numpy as np
import pytest
from scipy import stats

import fieldarray as fa
from tests.isde.laws import assert_mean, draw, standard_error


@pytest.mark.parametrize(
    ("size", "dispersion", "count"), [(2, 0.6, 1_300_000), (3, 0.5, 500_000), (6, 0.3, 110_000)]
)
def test_variances_are_wisharts_within_half_a_percent(size, dispersion, count):
    g = draw(fa.potentials.PositiveDefinite(size, dispersion=dispersion), count)
    freedom = (size + 1) / dispersion**2
    law = stats.wishart(freedom, np.eye(size) / freedom)
    shares = (g - law.mean()) ** 2 / law.var()
    pooled = shares[:, *np.triu_indices(size)].mean(axis=1)
    assert standard_error(pooled) < 0.0012
    assert abs(pooled.mean() - 1) < 0.005
    assert_mean(shares, 1)
    assert_mean(g, law.mean())
    assert np.array_equal(g, g.mT)
    pivots = np.linalg.cholesky(g).diagonal(axis1=1, axis2=2) ** 2  # fails unless all are definite
    for i in range(size):  # Bartlett's decomposition
        assert stats.kstest(freedom * pivots[:20_000, i], stats.chi2(freedom - i).cdf).pvalue > 1e-5


def test_the_comparison_rejects_a_dispersion_that_is_two_percent_off():
    g = draw(fa.potentials.PositiveDefinite(2, dispersion=0.612), 100_000)
    with pytest.raises(AssertionError):
        assert_mean((g - np.eye(2)) ** 2, np.array([[0.24, 0.12], [0.12, 0.24]]))


@pytest.mark.parametrize(("size", "dispersion"), [(1, 0.57), (2, 0.654), (2, 1e-4)])
def test_dispersions_at_the_ends_of_their_range(size, dispersion):
    g = draw(fa.potentials.PositiveDefinite(size, dispersion=dispersion), 30_000)
    assert_mean(((g - np.eye(size)) ** 2).sum(axis=(1, 2)) / size, dispersion**2)
    assert np.linalg.eigvalsh(g).min() > 0


def test_a_mean_in_pascals_needs_no_tuning():
    mean = np.array([[2.8e11, 1.2e11, 0], [1.2e11, 2.8e11, 1e9], [0, 1e9, 8e10]])
    c = draw(fa.potentials.PositiveDefinite(dispersion=0.5, mean=mean), 30_000)
    assert_mean(c, mean)
    assert_mean((c - mean) ** 2, stats.wishart(16, mean / 16).var())
    assert np.linalg.eigvalsh(c).min() > 0


def test_the_band_matrix_has_the_moments_found_by_metropolis():
    g = draw(fa.potentials.BandMatrix(), 30_000)
    rows, cols = np.arange(7) // 2, np.arange(1, 8) // 2
    assert_mean(g[:, rows, cols], [0.97, -0.10, 0.99, 0.02, 1.00, -0.11, 0.99], slack=0.005)
    assert_mean((g**2).sum(axis=(1, 2)), 4.32, slack=0.005)
    assert_mean((np.linalg.inv(g) ** 2).sum(axis=(1, 2)), 5.52, slack=0.005)
    factor = np.linalg.cholesky(g)
    squares = np.trace(factor, axis1=1, axis2=2) + (np.tril(factor, -1) ** 2).sum(axis=(1, 2))
    assert_mean(squares, 4.00, slack=0.005)
    assert not np.triu(g, 2).any()
