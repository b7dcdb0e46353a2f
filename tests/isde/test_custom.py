import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import fieldarray as fa
from fieldarray.potentials import Custom, Gaussian, MaximumEntropy
from tests.isde.laws import assert_law, assert_mean, draw

POSITIVE = fa.supports.Box(0, np.inf)


def banana(u):
    return np.exp(u[0]) - 2 * u[0] + 2 * (u[1] - u[0] ** 2 / 4) ** 2


def banana_gradient(u):
    across = 4 * (u[1] - u[0] ** 2 / 4)
    return np.array([np.exp(u[0]) - 2 - across * u[0] / 2, across])


def banana_in_math(u):
    x, y = u
    return float(math.exp(x) - 2 * x + 2 * math.pow(y - x * x / 4, 2))


@pytest.mark.parametrize(
    ("energy", "gradient"), [(banana, None), (banana, banana_gradient), (banana_in_math, None)]
)
def test_a_skewed_curved_density_matches_quadrature(energy, gradient):
    u = draw(Custom(energy, start=[1.0, 0.0], gradient=gradient), 40_000)
    assert_law(u, lambda x, y: np.exp(-banana([x, y])), [(-10, 4), (-3, 28)])


def gamma_with_branch(u):
    if u[0] <= 0:
        return math.inf
    return u[0] - 2 * math.log(u[0])


@pytest.mark.parametrize(
    ("energy", "support", "law"),
    [
        (lambda u: u[0] - 2 * math.log(u[0]), POSITIVE, stats.gamma(3)),
        (lambda u: u[0] - 2 * np.log(u[0]), None, stats.gamma(3)),
        (gamma_with_branch, None, stats.gamma(3)),
        (lambda u: u[0], POSITIVE, stats.expon()),
        (lambda u: u[0] if u[0] > 0 else np.inf, None, stats.expon()),
        (lambda u: 0.0, fa.supports.Box(0, 2), stats.uniform(0, 2)),
        (lambda u: np.abs(u).sum(), None, stats.laplace()),
        (lambda u: -np.log(u[0]) - 4 * np.log1p(-u[0]), fa.supports.Box(0, 1), stats.beta(2, 5)),
        (lambda u: np.log(u[0]) + 2 * np.log(u[0]) ** 2, POSITIVE, stats.lognorm(0.5)),
        (lambda u: 5 * np.log(1 + u @ u / 9), None, stats.t(9)),
        (lambda u: -stats.gumbel_r.logpdf(u[0]), None, stats.gumbel_r()),
    ],
    ids=[
        "gamma",
        "gamma-without-support",
        "gamma-with-branch",
        "exponential",
        "exponential-with-branch",
        "uniform",
        "laplace",
        "beta",
        "lognormal",
        "student",
        "logpdf",
    ],
)
def test_textbook_densities_as_users_write_them(energy, support, law):
    u = draw(Custom(energy, start=[0.5], support=support), 20_000)[:, 0]
    assert stats.kstest(u, law.cdf).pvalue > 1e-5
    assert_mean((u - law.mean()) ** 2, law.var())
    assert np.isfinite(law.logpdf(u)).all()


@pytest.mark.parametrize(
    ("law", "declared", "variable"),
    [
        (stats.gamma(0.5), True, "log"),
        (stats.weibull_min(0.7, scale=3e7), False, "log"),
        (stats.weibull_max(0.7, loc=5), True, "log"),
        (stats.beta(0.2, 0.5, loc=1, scale=2), True, "logit"),
        (stats.lognorm(1.5, scale=1e-12), True, "log"),
        (stats.t(3, loc=10), False, "asinh"),
        (stats.cauchy(), False, "asinh"),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", None),
)
def test_poles_and_heavy_tails_get_a_change_of_variable(law, declared, variable):
    low, high = law.support()
    support = fa.supports.Box(low, high) if declared else None
    potential = Custom(lambda u: -law.logpdf(u[0]), start=[law.median()], support=support)
    field = fa.ISDEField(fa.Nugget(), potential)
    z = field.sample(fa.Grid(10_000), seed=0)
    assert z.attrs["variables"] == f'["{variable}"]'
    assert z.attrs["steps"] < 1000
    u = z.values.ravel()
    assert ((low < u) & (u < high)).all()
    assert stats.kstest(u, law.cdf).pvalue > 1e-5
    assert_mean(np.column_stack([u < law.ppf(0.01), u > law.isf(0.01)]), 0.01)
    np.testing.assert_allclose(
        field.path(fa.Grid(2), seed=0)["state"][-1], field.sample(fa.Grid(2), seed=0)[0]
    )


def test_correlated_lognormal_components():
    normal = stats.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])
    law = Custom(
        lambda u: np.log(u).sum() - normal.logpdf(np.log(u)), start=[1, 1], support=POSITIVE
    )
    logarithms = np.log(draw(law, 10_000))
    assert_mean(logarithms[:, :, None] * logarithms[:, None], normal.cov)


def test_a_distant_wall_still_bounds_a_changed_variable():
    law, box = stats.loguniform(1e-18, 1e-11), fa.supports.Box(1e-18, 1e-11)
    u = draw(Custom(lambda u: np.log(u[0]), start=[1e-13], support=box), 10_000)[:, 0]
    assert ((u > 1e-18) & (u < 1e-11)).all()
    assert stats.kstest(u, law.cdf).pvalue > 1e-5


@pytest.mark.filterwarnings("ignore:The motion is chaotic")
def test_a_pole_on_a_curved_wall_is_right_but_says_that_it_is_slow():
    ball = fa.supports.Ball([0, 0], 1)
    law = Custom(lambda u: np.log(1 - u @ u) / 2, start=[0, 0], support=ball)
    with pytest.warns(fa.PerformanceWarning, match="infinite on a wall"):
        u = draw(law, 1000)[:, 0]
    assert stats.kstest(u, stats.uniform(-1, 2).cdf).pvalue > 1e-5


@pytest.mark.filterwarnings("ignore:Each step takes", "ignore:The motion is chaotic")
def test_a_cusp():
    u = draw(Custom(lambda u: abs(u[0]) ** 0.5, start=[0]), 2000)[:, 0]
    assert stats.kstest(u, stats.gennorm(0.5).cdf).pvalue > 1e-5


def test_a_start_a_million_deviations_away_costs_no_steps():
    potential = Custom(lambda u: 5e3 * (u[0] - 1e4) ** 2, start=[0.0])
    z = fa.ISDEField(fa.Nugget(), potential).sample(fa.Grid(5000), seed=0)
    assert z.attrs["steps"] < 50
    assert stats.kstest(z.values.ravel(), stats.norm(1e4, 0.01).cdf).pvalue > 1e-5


@pytest.mark.parametrize("size", [2, 3])
def test_a_formula_that_is_finite_again_beyond_its_domain(size):
    index = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])[:size, :size]

    def energy(u):  # it falls without end where two eigenvalues are negative
        return 5 * np.trace(u[index]) - (9 - size) / 2 * np.log(np.linalg.det(u[index]))

    g = draw(Custom(energy, start=np.eye(size)[np.tril_indices(size)]), 5000)[:, index]
    assert np.linalg.eigvalsh(g).min() > 0
    assert_mean((g - np.eye(size)) ** 2, stats.wishart(10, np.eye(size) / 10).var())


def test_components_whose_scales_differ_need_no_tuning():
    scales, centre = np.array([1e-2, 1e2]), np.array([0.0, 1e6])
    u = draw(Custom(lambda u: banana((u - centre) / scales), start=[0.0, 1e6]), 20_000)
    assert_law((u - centre) / scales, lambda x, y: np.exp(-banana([x, y])), [(-10, 4), (-3, 28)])


def test_a_narrow_tilted_gaussian_in_pascals_needs_no_tuning():
    mean, root = np.array([2e11, 1.0]), np.array([[1e10, 0], [0.999e6, 0.045e6]])
    white = np.linalg.solve(root, (draw(Gaussian(mean, root @ root.T), 30_000) - mean).T).T
    assert_mean(white, 0)
    assert_mean(white[:, :, None] * white[:, None], np.eye(2))


def test_the_maximum_entropy_form():
    law = MaximumEntropy(lambda u: [u[0], np.log(u[0])], [2, -3], start=[1], support=POSITIVE)
    assert stats.kstest(draw(law, 20_000)[:, 0], stats.gamma(4, scale=0.5).cdf).pvalue > 1e-5


def test_what_cannot_be_traced_is_compiled_by_numba():
    def energy(u):  # the value of u picks an entry, which no formula can express
        weights = np.full(2, 0.5)
        return weights[int(abs(u[0])) % 2] * u[0] ** 2

    u = draw(Custom(energy, start=[0.5]), 10_000)[:, 0]
    assert stats.kstest(u, stats.norm.cdf).pvalue > 1e-5


@pytest.mark.parametrize("gradient", [None, lambda u: [u[0] - 1]])
def test_what_cannot_be_compiled_runs_with_a_warning_that_says_why(gradient):
    def energy(u):
        return (Fraction(u[0]).__float__() - 1) ** 2 / 2

    with pytest.warns(fa.PerformanceWarning, match="cannot be compiled.*Fraction"):
        u = draw(Custom(energy, start=[0.0], gradient=gradient), 300, tolerance=0.05)[:, 0]
    assert stats.kstest(u, stats.norm(1).cdf).pvalue > 1e-5


def test_an_energy_from_a_notebook_runs_on_workers(cluster):
    cells = "import math\nshape = 3.0\ndef energy(u):\n    return u[0] - shape * math.log(u[0])"
    notebook = {"__name__": "__main__"}
    exec(cells, notebook)  # noqa: S102  (as in a notebook, the function has no file to import)
    potential = Custom(notebook["energy"], start=[1.0], support=POSITIVE)
    z = fa.ISDEField(fa.Exponential(2.0), potential).sample(
        fa.Grid(16), 4, seed=0, chunks={"sample": 1}
    )
    np.testing.assert_array_equal(z.compute(scheduler=cluster), z.compute(scheduler="sync"))


def test_a_table_in_a_closure_runs_on_workers(cluster):
    knots = np.linspace(0, 1, 9)
    potential = Custom(
        lambda u: np.interp(u[0], knots, knots**2), start=[0.5], support=fa.supports.Box(0, 1)
    )
    z = fa.ISDEField(fa.Exponential(2.0), potential).sample(fa.Grid(16), seed=0)
    np.testing.assert_array_equal(z.compute(scheduler=cluster), z.compute(scheduler="sync"))


def test_an_edited_global_changes_the_law():
    settings = {"centre": 0.0}

    def energy(u):
        return (u[0] - settings["centre"]) ** 2

    for centre in (0.0, 5.0):
        settings["centre"] = centre
        assert_mean(draw(Custom(energy, start=[0.0]), 2000), centre)
