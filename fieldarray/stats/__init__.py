"""Lazy statistics of arrays that are chunked in sample and in space."""

from fieldarray.stats._moments import moments

__all__ = ["moments"]
