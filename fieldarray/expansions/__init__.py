"""Karhunen-Loève and spectral finite-dimensional models, their convergence, and responses."""

from fieldarray.expansions.karhunen_loeve._model import KarhunenLoeve
from fieldarray.expansions.spectral._band_limited import BandLimitedExpansion
from fieldarray.expansions.spectral._periodic import PeriodicExpansion

__all__ = ["BandLimitedExpansion", "KarhunenLoeve", "PeriodicExpansion"]
