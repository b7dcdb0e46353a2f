"""Lazy statistics of arrays that are chunked in sample and in space."""

import fieldarray._accessor  # noqa: F401  (which registers itself with xarray)
from fieldarray.stats._convergence import convergence
from fieldarray.stats._correlation import correlation, cross_correlation, variogram
from fieldarray.stats._correlation_length import correlation_length
from fieldarray.stats._counts import exceedance, histogram
from fieldarray.stats._extremes import extremes
from fieldarray.stats._integrals import excursion_volume, integral, norm
from fieldarray.stats._moments import moments
from fieldarray.stats._quantiles import quantiles
from fieldarray.stats._spectrum import power_spectrum
from fieldarray.stats._wasserstein import wasserstein

__all__ = [
    "convergence",
    "correlation",
    "correlation_length",
    "cross_correlation",
    "exceedance",
    "excursion_volume",
    "extremes",
    "histogram",
    "integral",
    "moments",
    "norm",
    "power_spectrum",
    "quantiles",
    "variogram",
    "wasserstein",
]
