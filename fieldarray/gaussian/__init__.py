"""Gaussian fields, their samplers, and conditioning."""

from fieldarray.gaussian._field import GaussianField
from fieldarray.gaussian.conditioning._field import ConditionedField
from fieldarray.gaussian.vector._field import GaussianVectorField

__all__ = ["ConditionedField", "GaussianField", "GaussianVectorField"]
