"""Matheron's rule: an unconditional field, plus the kriging of what it misses the data by."""

from typing import Any

import numpy as np

from fieldarray.core._grid import Grid
from fieldarray.core._noise import Noise
from fieldarray.core._sampler import Sampler
from fieldarray.core._types import Floats, Integers, Window
from fieldarray.covariance._base import Stationary
from fieldarray.covariance._fractional import FractionalBrownian
from fieldarray.gaussian._field import GaussianField
from fieldarray.gaussian._select import _DENSE_POINTS, _ON_LATTICES
from fieldarray.gaussian.conditioning._between_nodes import lattice_joint
from fieldarray.gaussian.conditioning._joint import Appended, Joint
from fieldarray.gaussian.conditioning._kriging import Kriging
from fieldarray.gaussian.conditioning._sites import Sites

_DENSE_NODES = 2048  # up to which a lattice is sampled exactly, as points


class Matheron(Sampler):
    def __init__(self, prior: GaussianField, sites: Sites, kriging: Kriging) -> None:
        amplification = kriging.amplification()
        self.kriging, self.joint = kriging, _joint(prior, sites, kriging, amplification)
        self._inherit(self.joint)
        self.details = {**self.details, **kriging.details}
        self.details |= {"amplification": amplification, "data_error": kriging.error}

    def block(self, noise: Noise, samples: Integers, window: Window) -> Floats:
        kriging = self.kriging
        centred, at_data = self.joint.draw(noise, samples, window)
        residuals = kriging.residuals - kriging.scale * at_data
        if kriging.noise.any():
            errors = noise.child("measurement").normal(samples, kriging.noise.shape)
            residuals -= np.sqrt(kriging.noise) * errors
        return kriging.complete(centred, residuals, window)


def _joint(prior: GaussianField, sites: Sites, kriging: Kriging, amplification: float) -> Joint:
    covariance, domain, method = prior.covariance, sites.domain, prior.method
    options: dict[str, Any] = {"method": method, "tolerance": prior.tolerance}
    options["goal"] = prior.tolerance / amplification
    if isinstance(domain, Grid):
        small = domain.size <= min(_DENSE_NODES, _DENSE_POINTS - len(kriging.kept))
        has_boxes = isinstance(covariance, Stationary | FractionalBrownian)
        on_nodes = len(sites.owners) == len(sites.positions)
        by_choice = method == "auto" and not small and (has_boxes or on_nodes)
        if by_choice or any(domain.periodic) or (has_boxes and method in _ON_LATTICES):
            return lattice_joint(covariance, domain, sites.cells[kriging.kept], **options)
    return Appended(covariance, domain, kriging.positions, **options)
