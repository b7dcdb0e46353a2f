"""Covariance models, their spectral densities, and their fitting to measurements."""

from fieldarray.covariance._algebra import Product, Sum
from fieldarray.covariance._base import Covariance
from fieldarray.covariance._compact import Cubic, Spherical
from fieldarray.covariance._exponential import Exponential
from fieldarray.covariance._fractional import FractionalBrownian
from fieldarray.covariance._from_gstools import from_gstools
from fieldarray.covariance._from_sklearn import from_sklearn
from fieldarray.covariance._hole_effect import HoleEffect
from fieldarray.covariance._lag_function import LagFunction
from fieldarray.covariance._matern import Matern
from fieldarray.covariance._nonstationary import Nonstationary
from fieldarray.covariance._nugget import Constant, Nugget
from fieldarray.covariance._rational_quadratic import RationalQuadratic
from fieldarray.covariance._separable import Separable
from fieldarray.covariance._squared_exponential import SquaredExponential
from fieldarray.covariance._stable import Stable
from fieldarray.covariance.fitting._fit import fit_covariance
from fieldarray.covariance.fitting._result import CovarianceFit
from fieldarray.covariance.fitting._trend import LinearTrend
from fieldarray.covariance.fitting._variogram import empirical_variogram
from fieldarray.covariance.spectral._cross import CrossSpectralDensity
from fieldarray.covariance.spectral._density import SpectralDensity

__all__ = [
    "Constant",
    "Covariance",
    "CovarianceFit",
    "CrossSpectralDensity",
    "Cubic",
    "Exponential",
    "FractionalBrownian",
    "HoleEffect",
    "LagFunction",
    "LinearTrend",
    "Matern",
    "Nonstationary",
    "Nugget",
    "Product",
    "RationalQuadratic",
    "Separable",
    "SpectralDensity",
    "Spherical",
    "SquaredExponential",
    "Stable",
    "Sum",
    "empirical_variogram",
    "fit_covariance",
    "from_gstools",
    "from_sklearn",
]
