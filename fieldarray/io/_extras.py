"""Optional dependencies."""

import importlib
from typing import Any

_EXTRAS = {"h5netcdf": "netcdf", "h5py": "netcdf", "meshio": "mesh"}


def require(module: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        remedy = f'pip install "fieldarray[{_EXTRAS[module]}]"'
        raise ImportError(f"This needs {module}: {remedy}.") from error
