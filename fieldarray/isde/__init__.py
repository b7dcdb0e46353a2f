"""Fields with any marginal density, from an Itô stochastic differential equation."""

from fieldarray.isde._field import ISDEField
from fieldarray.isde._path import ergodic_error, ergodic_mean
from fieldarray.isde.fitting._fit import MaximumEntropyFit, fit_maximum_entropy

__all__ = ["ISDEField", "MaximumEntropyFit", "ergodic_error", "ergodic_mean", "fit_maximum_entropy"]
