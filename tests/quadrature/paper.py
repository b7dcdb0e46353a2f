"""The covariances of the paper's examples."""

import numpy as np

import fieldarray as fa

UNIT = [(0, 1)]
EXAMPLE_3 = fa.FractionalBrownian((0.75, 0.25), blocks=(2, 1))
EXAMPLE_4 = fa.Nonstationary(lambda s, t: (np.exp(-abs(s - t)) / (s + 0.1) / (t + 0.1))[..., 0])


def example_5(alpha):
    def covariance(s, t):
        a, b, lag = (np.linalg.norm(x, axis=-1) for x in (s, t, s - t))
        return 10 * (a * b) ** 0.1 * np.exp(-(lag**alpha))

    return fa.Nonstationary(covariance)


def example_6(power):
    return fa.Nonstationary(lambda s, t: 25 * fa.FractionalBrownian(0.75)(s**power, t**power))


def opaque(covariance):
    """The same covariance as a plain function, whose structure nothing can use."""
    return fa.Nonstationary(lambda s, t: covariance(s, t))
