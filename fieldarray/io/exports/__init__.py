"""Files for other programs: netCDF, VTK, XDMF and CSV."""

from fieldarray.io.exports._export import export

__all__ = ["export"]
