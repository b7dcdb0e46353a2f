"""Zarr stores, study files, tables, meshes and exports."""

from fieldarray.io._mesh import read_mesh
from fieldarray.io.exports import export
from fieldarray.io.study import Study
from fieldarray.io.table import read_table

__all__ = ["Study", "export", "read_mesh", "read_table"]
