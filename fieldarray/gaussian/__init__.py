"""Gaussian fields, their samplers, and conditioning."""

from fieldarray.gaussian._field import GaussianField

__all__ = ["GaussianField"]
