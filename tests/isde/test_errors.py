"""Wrong input is refused by the constructor or by sample(), before any task runs."""

import math

import numpy as np
import pytest

import fieldarray as fa
from fieldarray.potentials import BandMatrix, Custom, Gaussian, MaximumEntropy, PositiveDefinite
from fieldarray.supports import Ball, Box, Inequality, Polytope, PositiveDefiniteCone

NORMAL = Gaussian([0, 0], np.eye(2))


def bowl(u):
    return u @ u / 2


POTENTIALS = [
    (lambda: Custom(bowl, start=[2, 0], support=Box(-1, 1)), "outside the support"),
    (lambda: Custom(bowl, start=[1, 0], support=Ball([0, 0], 1)), "outside the support"),
    (lambda: NORMAL.replace(support=Inequality(lambda u: -1 - u @ u)), "outside the support"),
    (lambda: Custom(lambda u: np.nan, start=[0]), "NaN at the start"),
    (lambda: Custom(lambda u: math.log(u[0]), start=[-1]), "NaN at the start"),
    (lambda: Custom(lambda u: bowl(u) if u[0] < 1 else np.nan, start=[0]), "NaN next to"),
    (lambda: Custom(lambda u: bowl(u) + np.sqrt(u[0] + 1), start=[0]), "NaN next to"),
    (lambda: Custom(bowl, start=[0, 0], gradient=lambda u: -u), "gradient does not match"),
    (lambda: Custom(bowl, start=[0, 0], gradient=lambda u: 1.01 * u), "gradient does not match"),
    (lambda: Custom(bowl, start=[0, 0], gradient=lambda u: u[:1]), "must return 2 numbers"),
    (lambda: Custom(lambda u: -bowl(u), start=[0, 0]), "not seem to integrate"),
    (lambda: Custom(lambda u: 0.0, start=[0]), "not seem to integrate"),
    (lambda: Custom(lambda u: u[0], start=[0]), "not seem to integrate"),
    (lambda: Custom(lambda u: (u[0] - u[1]) ** 2, start=[0, 0]), "not seem to integrate"),
    (lambda: Custom(lambda u: np.log(1 + u @ u) / 2, start=[0]), "not seem to integrate"),
    (lambda: Custom(lambda u: u[0] ** 2 - u[0] ** 3 / 9, start=[0]), "not seem to integrate"),
    (lambda: Custom(lambda u: 2 * np.log(u[0]), start=[0.5], support=Box(0, 1)), "integrate"),
    (lambda: NORMAL.replace(support=Inequality(lambda u: u[0] > 0)), "Write a > b as a - b"),
    (lambda: Custom(lambda u: float(u[0] > 0) + bowl(u), start=[0.5]), "jumps there"),
    (lambda: Custom(lambda u: u[2], start=[0, 0]), "reads past the 2 components"),
    (lambda: Custom(lambda u: u**2, start=[0, 0]), "one real number"),
    (lambda: Custom(3.0, start=[0]), "must be a function"),
    (lambda: Custom(bowl, start=[np.nan]), "start"),
    (lambda: MaximumEntropy(lambda u: [u[0]], [1, 2], start=[0]), "list of 2 numbers"),
    (lambda: PositiveDefinite(2, dispersion=0.7), r"dispersion must lie in .*0\.6547"),
    (lambda: PositiveDefinite(2, dispersion=0.0), "dispersion must lie in"),
    (lambda: PositiveDefinite(2, dispersion=lambda x: 0.5 + x[..., 0]), "dispersion must lie in"),
    (lambda: PositiveDefinite(dispersion=0.3, mean=[[1, 2], [2, 1]]), "positive definite"),
    (lambda: PositiveDefinite(dispersion=0.3, mean=[[1, 0.5], [0, 1]]), "symmetric"),
    (lambda: PositiveDefinite(3, dispersion=0.3, mean=np.eye(2)), "shape"),
    (lambda: PositiveDefinite(dispersion=0.3), "needs size"),
    (lambda: BandMatrix([1, 1, 1, 1]), "2 size \\+ 1"),
    (lambda: Gaussian([0, 0], np.eye(3)), "shape"),
    (lambda: NORMAL.replace(support=Box([0] * 3, 1)), "3 components"),
    (lambda: NORMAL.replace(support=Box(1, 0)), "below upper"),
    (lambda: NORMAL.replace(support=Polytope([[1, 0], [-1, 0]], [0, -1])), "No point satisfies"),
    (lambda: NORMAL.replace(support=PositiveDefiniteCone([[1, 1], [0, 1]])), "symmetric"),
]


@pytest.mark.parametrize(("make", "message"), POTENTIALS)
def test_wrong_potentials(make, message, no_computing):
    with no_computing(), pytest.raises((ValueError, TypeError), match=message):
        fa.ISDEField(fa.Exponential(1.0), make()).sample(fa.Grid(4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariance": [fa.Nugget()] * 3}, "3 entries for 2 components"),
        ({"potential": bowl}, "potential"),
        ({"damping": -1.0}, "damping"),
        ({"damping": lambda x: 1 - x[..., 0]}, "damping must be positive"),
        ({"dampign": 1.0}, "damping"),
        ({"method": "verlett"}, "verlet"),
        ({"steps": 10, "end_time": 1.0}, "not both"),
        ({"step": 1e-12}, "over 1,000,000,000 steps"),
        ({"method": "metropolis"}, "needs step"),
        ({"method": "euler", "potential": NORMAL.replace(support=Box(0, 1))}, "hard walls"),
    ],
)
def test_wrong_options(options, message, no_computing):
    arguments = {"covariance": fa.Exponential(1.0), "potential": NORMAL} | options
    with no_computing(), pytest.raises((ValueError, TypeError), match=message):
        fa.ISDEField(**arguments).sample(fa.Grid(4))


def test_a_reference_scheme_that_diverges_says_so():
    field = fa.ISDEField(fa.Nugget(), NORMAL, method="euler", step=3.0, steps=2000)
    with pytest.raises(ValueError, match="diverged"):
        field.sample(fa.Grid(4), seed=0).compute()
