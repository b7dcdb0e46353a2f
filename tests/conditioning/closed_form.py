"""Textbook kriging by one dense solve, and the exact moments of a conditioned sampler."""

import numpy as np

from fieldarray.core._types import whole
from tests.gaussian.probe import Basis


def kriged(covariance, data, values, targets, noise=0.0, mean="known"):
    """Return the conditional mean and covariance matrix, from the system with multipliers."""
    size = {"known": 0, "constant": 1, "linear": 1 + data.shape[1]}[mean]
    at_data, at_targets = (
        np.column_stack([np.ones(len(x)), x - data[0]])[:, :size] for x in (data, targets)
    )
    among = covariance(data[:, None], data[None]) + np.diag(np.broadcast_to(noise, len(data)))
    system = np.block([[among, at_data], [at_data.T, np.zeros((size, size))]])
    right = np.vstack([covariance(data[:, None], targets[None]), at_targets.T])
    weights = np.linalg.solve(system, right)
    prior = covariance(targets[:, None], targets[None])
    return values @ weights[: len(data)], prior - right.T @ weights


def positions(domain, window=None):
    return domain.positions(window).reshape(-1, domain.ndim)


def exact_moments(field, domain, window=None):
    """Return the mean and covariance that the sampler has, by feeding it unit vectors as noise."""
    sampler, noise, window = field._sampler(domain), Basis(), window or whole(domain.shape)
    mean, total = sampler.block(noise, np.array([-1]), window).ravel(), 0
    for start in range(0, noise.offsets["size"], 1000):
        columns = sampler.block(noise, np.arange(start, start + 1000), window)
        columns = columns.reshape(len(columns), -1) - mean
        total = total + columns.T @ columns
    return mean, total, sampler
