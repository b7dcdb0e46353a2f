"""Zarr stores, study files, tables, meshes and exports."""

from fieldarray.io._mesh import read_mesh
from fieldarray.io.exports import export
from fieldarray.io.store import check_cluster, describe, load, save, verify
from fieldarray.io.study import Study
from fieldarray.io.table import read_table

__all__ = [
    "Study",
    "check_cluster",
    "describe",
    "export",
    "load",
    "read_mesh",
    "read_table",
    "save",
    "verify",
]
