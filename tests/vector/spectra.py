"""Cross-spectral matrices whose covariances are known in closed form."""

import functools
import math
from dataclasses import dataclass

import numpy as np

import fieldarray as fa


@dataclass(frozen=True)
class Trailing:
    """The second component is 3 times: 0.8 of the first moved by ``delay``, and 0.6 of its like."""

    rough: bool
    length: float
    delay: tuple

    def density(self, nu):
        d, k2 = len(self.delay), np.square(nu * self.length).sum(-1)
        if self.rough:
            s = math.gamma((d + 1) / 2) * (np.pi * (1 + k2)) ** (-(d + 1) / 2)
        else:
            s = np.exp(-k2 / 2) / (2 * np.pi) ** (d / 2)
        shift = 2.4 * np.exp(1j * nu @ np.array(self.delay))
        rows = [[s, s * shift], [s * shift.conj(), 9 * s]]
        return self.length**d * np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    def correlations(self, lags):
        def rho(h):
            r = np.linalg.norm(h, axis=-1) / self.length
            return np.exp(-r if self.rough else -r * r / 2)

        rows = [
            [rho(lags), 0.8 * rho(lags + self.delay)],
            [0.8 * rho(lags - self.delay), rho(lags)],
        ]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    def matrix(self, positions, images=((0,),)):
        """Return the correlations of all pairs of (position, component)."""
        x = positions.reshape(-1, len(self.delay))
        blocks = sum(self.correlations(x[:, None] - x + image) for image in images)
        return blocks.transpose(0, 2, 1, 3).reshape(2 * len(x), -1) / blocks[0, 0, 0, 0]

    @functools.cache  # noqa: B019
    def model(self):
        return fa.CrossSpectralDensity(self.density, ndim=len(self.delay))


def unscaled(covariance):
    std = np.tile([1.0, 3.0], len(covariance) // 2)
    return covariance / np.outer(std, std)
