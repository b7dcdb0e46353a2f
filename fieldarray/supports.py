"""The sets in which the values of an `ISDEField` lie."""

from fieldarray.isde.supports._ball import Ball
from fieldarray.isde.supports._base import Support
from fieldarray.isde.supports._box import Box
from fieldarray.isde.supports._cone import PositiveDefiniteCone
from fieldarray.isde.supports._inequality import Inequality
from fieldarray.isde.supports._polytope import HalfSpace, Polytope

__all__ = ["Ball", "Box", "HalfSpace", "Inequality", "Polytope", "PositiveDefiniteCone", "Support"]
