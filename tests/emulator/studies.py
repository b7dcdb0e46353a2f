"""Small problems that several tests share."""

import numpy as np
from scipy import stats

from fieldarray.simulators import random_designs, run

INPUTS = {"a": stats.uniform(0, 1), "b": stats.norm(1, 2)}


def bilinear(x, seed):
    """Exactly a polynomial, with two skewed latent variables."""
    u, v = np.random.default_rng(seed).gamma(2.0, size=2)
    return u * x[:, 0] + v * x[:, 0] * x[:, 1] + x[:, 1] ** 2


def runs(simulator=bilinear, trajectories=12, points=20, inputs=INPUTS, seed=0):
    x = random_designs(inputs, trajectories, points, seed=seed)
    return x, run(simulator, x, seed=seed)


def true_errors(emulator, simulator, seed=0):
    """Return each trajectory's squared error at new points, as a share of its variance."""
    x = random_designs(emulator.inputs, 1, 400, seed=99)[0]
    truth = run(simulator, x, len(emulator.coefficients), seed=seed)
    return np.mean((emulator.trajectories(x).values - truth) ** 2, axis=1) / truth.var(axis=1)
