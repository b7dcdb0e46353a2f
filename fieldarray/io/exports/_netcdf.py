"""netCDF."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr


def write_netcdf(dataset: xr.Dataset, file: Path) -> None:
    dataset = dataset.drop_encoding()
    for holder in (dataset, *dataset.variables.values()):
        holder.attrs = _storable(holder.attrs)  # type: ignore[attr-defined]
    dataset.to_netcdf(file, engine="h5netcdf")


def _storable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """netCDF holds text and numbers. Anything else becomes JSON."""

    def is_plain(value: Any) -> bool:
        flat = isinstance(value, list | tuple) and all(isinstance(v, int | float) for v in value)
        if flat or isinstance(value, np.ndarray | np.generic | int | float):
            return np.asarray(value).dtype.kind in "iufU" and np.ndim(value) <= 1
        return isinstance(value, str)

    return {k: v if is_plain(v) else json.dumps(v, default=str) for k, v in attrs.items()}
