"""The paper's integrators, and the default beside them."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import fieldarray as fa
from tests.isde.laws import assert_mean, draw

GRID = fa.Grid((8, 8), spacing=10 / 7)
WISHART = fa.potentials.PositiveDefinite(2, dispersion=0.6)
ENTRIES = (..., [0, 0, 1], [0, 1, 1])


def third_application(samples, **options):
    field = fa.ISDEField(fa.SquaredExponential(integral_scale=2.0), WISHART, damping=10, **options)
    return field.sample(GRID, samples, seed=0).values[ENTRIES] - [1, 0, 1]


def products(g, lag):
    """For each sample and entry, the mean product at a lag along either axis."""
    pairs = (h[:, lag:] * h[:, : 8 - lag] for h in (g, g.swapaxes(1, 2)))
    return sum(pair.mean(axis=(1, 2)) for pair in pairs) / 2


@pytest.fixture(scope="module")
def default():
    return third_application(2000)


def test_third_application_has_the_computed_correlation_lengths(default):
    def model(lag, length):
        return np.exp(-np.pi / 4 * (lag / length) ** 2)

    covariances = np.array([products(default, lag).mean(axis=0) for lag in range(8)])
    lags = 10 / 7 * np.arange(8)
    lengths = [optimize.curve_fit(model, lags, c / c[0], [2.0])[0][0] for c in covariances.T]
    np.testing.assert_allclose(lengths, [1.86, 1.83, 1.87], atol=0.05)


def test_the_default_agrees_with_the_papers_integrator(default):
    paper = third_application(400, method="adaptive", step=2.0**-6)
    for entry in range(3):  # corners are too far apart to be correlated
        ours, theirs = (g[:, ::7, ::7, entry].ravel() for g in (default, paper))
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-5
    for lag in range(4):
        found = stats.ttest_ind(products(default, lag), products(paper, lag), equal_var=False)
        assert (np.abs(found.statistic) < 4.5).all()


def oscillator(start, count, **options):
    """Return U(1), from rest. A start that is a function is kept as it is given."""
    potential = fa.potentials.Gaussian([0], [[1]], start=[lambda x: start + 0 * x[..., 0]])
    with pytest.warns(fa.AccuracyWarning, match="end time"):
        return draw(potential, count, damping=0.5, end_time=1.0, **options)[:, 0]


FLOW = linalg.expm(np.array([[0, 1], [-1, -0.25]]))


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("verlet", 2)])
def test_weak_order_of_the_mean(method, order):
    def error(step):  # the equation is linear, so the noise cancels
        moved, still = (oscillator(start, 1, method=method, step=step) for start in (1.0, 0.0))
        return (moved - still)[0] - FLOW[0, 0]

    assert np.log2(error(1 / 32) / error(1 / 64)) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(("method", "order", "step"), [("euler", 1, 1 / 8), ("verlet", 2, 1)])
def test_weak_order_of_the_variance(method, order, step):
    exact = 1 - FLOW[0] @ FLOW[0]
    long, short = (
        np.mean(oscillator(0.0, 10**6, method=method, step=h) ** 2) - exact
        for h in (step, step / 2)
    )
    assert np.log2(long / short) == pytest.approx(order, abs=0.4)


def test_adaptive_steps_follow_the_papers_formulas():
    """Rebuild each velocity from the path by (4.20) and (4.22), and each step by (4.16)."""
    potential = fa.potentials.Gaussian([0], [[0.01]])
    options = {"damping": 10, "step": 0.05, "decay": 10, "steps": 600, "scale": 1}
    field = fa.ISDEField(fa.Exponential(1.0), potential, method="adaptive", **options)
    path = field.path(fa.Grid(3), seed=0)
    states, steps = path["state"].values[..., 0], path["step"].values
    v, refined = np.zeros(3), 0
    for k in range(1, 601):
        u = states[k - 1]
        lyapunov = v**2 / 2 + 50 * u**2 + 10 / 4 * u * v + 100 / 16 * u**2 + 1
        bound = np.min(2 * lyapunov / np.maximum(v**2 + (100 * u + 5 * v) ** 2, 1))
        assert steps[k] == pytest.approx(min(bound, 0.05 * k**-0.1), rel=1e-8)
        refined += bound < 0.05 * k**-0.1
        v = 2 * (states[k] - u) / steps[k] - v
    assert 0 < refined < 600
    assert (path["refinements"][-1] == refined).all()


def test_metropolis_keeps_the_law_at_one_point_and_stalls_on_a_lattice():
    potential = fa.potentials.Gaussian([0], [[1]], support=fa.supports.Box(-0.5, 2))
    field = fa.ISDEField(fa.Exponential(1.0), potential, method="metropolis", step=1, steps=100)
    u = field.sample(fa.Grid(1), 5000, seed=0).values.ravel()
    assert stats.kstest(u, stats.truncnorm(-0.5, 2).cdf).pvalue > 1e-5
    assert (field.path(fa.Grid(64), seed=0)["refinements"][-1] > 95).all()


@pytest.mark.parametrize("method", ["euler", "verlet"])
def test_automatic_steps_are_within_the_error_that_they_record(method):
    field = fa.ISDEField(fa.Nugget(), fa.potentials.Gaussian([1], [[2]]), method=method)
    z = field.sample(fa.Grid(20_000), seed=0)
    assert z.attrs["error"] < 0.05
    assert_mean((z.values.ravel() - 1) ** 2 / 2, 1, slack=z.attrs["error"])


def test_the_adaptive_method_says_that_it_needs_the_whole_lattice():
    field = fa.ISDEField(fa.Exponential(1.0), WISHART, damping=10, method="adaptive")
    with pytest.raises((ValueError, MemoryError), match="whole lattice"):
        field.sample(fa.Grid((10**5, 10**5)))
    with pytest.warns(fa.PerformanceWarning, match="adaptive method makes whole samples"):
        field.sample(fa.Grid((256, 256)), 200, chunks={"sample": 200, "x": 64})
