"""Covariance models, their spectral densities, and their fitting to measurements."""

from fieldarray.covariance._base import Covariance
from fieldarray.covariance._exponential import Exponential
from fieldarray.covariance._fractional import FractionalBrownian
from fieldarray.covariance._matern import Matern
from fieldarray.covariance._nonstationary import Nonstationary
from fieldarray.covariance._squared_exponential import SquaredExponential

__all__ = [
    "Covariance",
    "Exponential",
    "FractionalBrownian",
    "Matern",
    "Nonstationary",
    "SquaredExponential",
]
