"""Study files: a field, a domain and what to make of them, in TOML."""

from fieldarray.io.study._study import Study

__all__ = ["Study"]
