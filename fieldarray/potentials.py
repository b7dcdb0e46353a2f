"""The marginal laws of an `ISDEField`, each given by the energy Φ of its density exp(-Φ)."""

from fieldarray.isde.potentials._band_matrix import BandMatrix
from fieldarray.isde.potentials._base import Potential
from fieldarray.isde.potentials._custom import Custom
from fieldarray.isde.potentials._gaussian import Gaussian
from fieldarray.isde.potentials._maximum_entropy import MaximumEntropy
from fieldarray.isde.potentials._positive_definite import PositiveDefinite

__all__ = ["BandMatrix", "Custom", "Gaussian", "MaximumEntropy", "PositiveDefinite", "Potential"]
