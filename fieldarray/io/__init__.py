"""Zarr stores, study files, tables, meshes and exports."""

from fieldarray.io.study import Study
from fieldarray.io.table import read_table

__all__ = ["Study", "read_table"]
