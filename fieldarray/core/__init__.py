"""Domains, keyed noise, the field and sampler protocols, recipes, and the bridge to Dask."""

from fieldarray.core._domain import Domain
from fieldarray.core._field import Field
from fieldarray.core._grid import Grid
from fieldarray.core._points import Points, SpherePoints
from fieldarray.core._warnings import AccuracyWarning, PerformanceWarning

__all__ = [
    "AccuracyWarning",
    "Domain",
    "Field",
    "Grid",
    "PerformanceWarning",
    "Points",
    "SpherePoints",
]
