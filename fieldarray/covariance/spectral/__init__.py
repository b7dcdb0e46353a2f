"""Covariances given by their spectral densities."""
