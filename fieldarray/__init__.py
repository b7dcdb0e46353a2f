"""Random fields as lazy, chunked xarray DataArrays, computed by Dask and kept in Zarr."""

import importlib
import importlib.util
from typing import Any

# Packages whose public names are reached directly, as in fieldarray.Grid. Each loads on first use.
_FLAT = ("core", "covariance", "gaussian", "translation", "isde", "expansions", "emulator", "io")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("fieldarray.core._version").__version__
    if not name.startswith("_"):
        if importlib.util.find_spec(f"fieldarray.{name}"):
            return importlib.import_module(f"fieldarray.{name}")
        for package in _FLAT:
            if importlib.util.find_spec(f"fieldarray.{package}"):
                module = importlib.import_module(f"fieldarray.{package}")
                if name in module.__all__:
                    return getattr(module, name)
    raise AttributeError(f"fieldarray has no {name!r}.")
