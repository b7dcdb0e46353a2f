"""A radial covariance as a sum of squared exponentials of many lengths.

Every covariance that is valid in all dimensions is such a mixture (Schoenberg, 1938): the
exponential, Matérn, stable and rational quadratic models, and fractional Brownian increments.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fieldarray.core._types import Floats
from fieldarray.gaussian._lattice import OutOfReach

SHORTEST = 1e-9  # in lengths: the fit says nothing of distinct positions closer than this


class Mixture(NamedTuple):
    """``1 - ρ(r) ≈ Σ weights (1 - exp(-r² / (2 lengths²))) + curvature r²``."""

    lengths: Floats
    weights: Floats
    curvature: float
    error: float


def fit_mixture(deficit: Callable[[Floats], Floats], farthest: float, tolerance: float) -> Mixture:
    """Fit ``deficit``, which is 1 - ρ, at distances up to ``farthest`` with few lengths.

    If ``farthest`` is finite only increments are fitted; otherwise the weights sum to 1.
    """
    from scipy.optimize import nnls

    bounded = math.isfinite(farthest)
    r = np.geomspace(SHORTEST, farthest if bounded else 1e15, 1500)
    target = deficit(r)
    r = r[(target > tolerance / 100) & (bounded | (np.abs(1 - target) > tolerance / 100))]
    r = np.geomspace(r[0], r[-1], 600)
    target, best = deficit(r), math.inf
    mass = np.abs(np.gradient(target, np.log(r)))  # the variance in each factor e of length
    for fineness in (1.0, 0.85, 0.7, 0.5):
        lengths = _lengths(r, mass, target, fineness, tolerance, 8 * farthest)
        basis = -np.expm1(-0.5 * np.square(r[:, None] / lengths))
        basis = np.column_stack([basis, np.square(r) if bounded else 0 * r])
        # Short distances count by their relative error too, so that the roughness is right.
        emphasis = 1 / np.clip(100 * target, tolerance * 100, 1)
        weights = nnls(basis * emphasis[:, None], target * emphasis, maxiter=10**4)[0]
        weights /= 1 if bounded else weights.sum()
        error = float(np.abs(basis @ weights - target).max()) * 1.02
        if error <= tolerance:
            used = weights[:-1] > 0
            return Mixture(lengths[used], weights[:-1][used], float(weights[-1]), error)
        best = min(best, error)
    raise OutOfReach(f"the model is no mixture of squared exponentials (error {best:.2g})")


def _lengths(
    r: Floats, mass: Floats, deficit: Floats, fineness: float, tolerance: float, longest: float
) -> Floats:
    """Space the lengths by the trapezoid rule's error, exp(-π² / (2 step)) of the local variance."""
    lengths = [float(r[np.argmax(deficit > tolerance)])]
    while lengths[-1] < (longest if math.isfinite(longest) else r[-1] / 3):
        local = np.interp(2 * lengths[-1], r, mass)
        step = math.pi**2 / 2 / math.log(max(4 * local / tolerance, 150))
        lengths.append(lengths[-1] * math.exp(fineness * step))
    return np.array(lengths)
