"""Gaussian fields, their samplers, and conditioning."""

from fieldarray.gaussian._field import GaussianField
from fieldarray.gaussian.conditioning._field import ConditionedField

__all__ = ["ConditionedField", "GaussianField"]
