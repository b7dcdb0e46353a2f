"""The far tails of a law, which the generator may reach long after its bulk has settled.

The motion is reversible, so a place takes as long to fill as a point takes to come back from it.
"""

import numpy as np

from fieldarray.core._types import Floats
from fieldarray.isde._survey import spread
from fieldarray.isde.compiler._program import Program

_RADII = 2.0 ** np.arange(-2, 20, 0.25)  # in standard deviations
_LIGHT = 6.0  # a tail that ends before this radius is as quick as the bulk
_RAYS = 4


def tail_shares(tolerance: float) -> Floats:
    """Return shares of the variance, from half the tolerance up by factors of 4."""
    shares = tolerance / 2 * 4.0 ** np.arange(12)
    return shares[shares <= 0.25]


def tail_states(density: Program, cloud: Floats, rows: Floats, shares: Floats) -> Floats | None:
    """Return states (n, share, ray) beyond which those shares of the variance along a ray lie.

    They are on the rays with the heaviest tails. There are none if all tails are light.
    """
    centre, root = np.median(cloud, axis=1, keepdims=True), np.linalg.cholesky(spread(cloud))
    white = np.linalg.solve(root, cloud - centre)
    farthest = np.argsort(np.linalg.norm(white, axis=0))[-16:]
    axes = np.eye(len(cloud))[:, :32]
    ways = np.column_stack([white[:, farthest], axes, -axes])
    ways = root @ (ways / np.linalg.norm(ways, axis=0))
    states = centre[:, :, None] + ways[:, None] * _RADII[:, None]
    energies = density(states.reshape(len(cloud), -1), rows)[0].reshape(len(_RADII), -1)
    energies[np.logical_or.accumulate(~np.isfinite(energies))] = 1e300
    weights = _RADII[:, None] ** 3 * np.exp(energies.min(axis=0) - energies)
    beyond = np.cumsum(weights[::-1], axis=0)[::-1] / weights.sum(axis=0)
    reach = (beyond > shares[:, None, None]).sum(axis=1) - 1
    reach[:, energies[0] == 1e300] = 0
    rays = np.argsort(-reach[0], kind="stable")[:_RAYS]
    rays = rays[_RADII[reach[0, rays]] > _LIGHT]
    return states[:, reach[:, rays], rays] if rays.size else None
