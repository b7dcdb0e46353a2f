"""Stratified Monte Carlo quadrature of random fields (Abramowicz and Seleznjev, 2011)."""

from fieldarray.quadrature._asymptotic import asymptotic_constants, holder_bound
from fieldarray.quadrature._design import Design
from fieldarray.quadrature._exact import mean_squared_error
from fieldarray.quadrature._integrate import integrate
from fieldarray.quadrature._optimal import optimal_densities, optimal_design, points_needed
from fieldarray.quadrature._regularity import Regularity

__all__ = [
    "Design",
    "Regularity",
    "asymptotic_constants",
    "holder_bound",
    "integrate",
    "mean_squared_error",
    "optimal_densities",
    "optimal_design",
    "points_needed",
]
