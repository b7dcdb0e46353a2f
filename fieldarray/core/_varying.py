"""Parameters that may vary in space: a number, a function of position, or a DataArray."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fieldarray.core import _checks as check
from fieldarray.core._domain import Domain, default_names
from fieldarray.core._grid import Grid
from fieldarray.core._types import Floats, Window

# A function takes positions of shape (..., d) and returns (...).
Varying = float | Callable[[Floats], ArrayLike] | xr.DataArray
Sign = Literal["any", "non-negative", "positive"]

_NUMBER = {"any": check.finite, "non-negative": check.non_negative, "positive": check.positive}


def varying(value: Any, name: str, sign: Sign = "any") -> Varying:
    """Check such a parameter as far as that is possible without a domain."""
    if isinstance(value, xr.DataArray) and value.ndim:
        if value.chunks is not None:
            return value.copy(deep=False)
        return value.copy(data=_checked(value.to_numpy(), name, sign))
    if callable(value):
        return value
    if check.is_sequence(value):
        raise TypeError(
            f"{name} must be a number, a function of position or a DataArray. Label the array, "
            "as in xr.DataArray(values, coords=domain.coords, dims=domain.dims)."
        )
    return _NUMBER[sign](value, name)


class Profile:
    """A varying parameter laid over a domain.

    A DataArray on the domain's own nodes is read as it is, and may lack some dimensions. One with
    other coordinates of the same names is interpolated linearly, and must cover the domain. A lazy
    DataArray is read window by window.
    """

    def __init__(self, value: Varying, domain: Domain, name: str, sign: Sign = "any") -> None:
        self.value, self.domain, self.name, self.sign = value, domain, name, sign
        self.constant = isinstance(value, float)
        self._aligned = isinstance(value, xr.DataArray) and _is_aligned(value, domain)
        if callable(value):
            self.on(tuple(slice(0, min(n, 3 + i)) for i, n in enumerate(domain.shape)))
        elif isinstance(value, xr.DataArray) and not self._aligned:
            self._check_covers(value, domain.bounds.T)

    def on(self, window: Window) -> Floats:
        """Return the values in a window of the domain, in an array that broadcasts to its shape."""
        if not isinstance(self.value, xr.DataArray) or not self._aligned:
            if self.constant:
                return np.full((1,) * len(window), self.value)
            return self.at(self.domain.positions(window))
        cuts = dict(zip(self.domain.dims, window, strict=True))
        part = self.value.variable.isel(cuts, missing_dims="ignore").set_dims(self.domain.dims)
        return _checked(part.compute(scheduler="synchronous").data, self.name, self.sign)

    def at(self, positions: Floats) -> Floats:
        """Return the values at positions of shape (..., d), which need not be on the domain."""
        shape = positions.shape[:-1]
        if isinstance(self.value, xr.DataArray):
            values: Any = self._interpolate(self.value, positions.reshape(-1, positions.shape[-1]))
            return _checked(values.reshape(shape), self.name, self.sign)
        values = self.value(positions) if callable(self.value) else self.value
        if np.shape(values) not in ((), shape):
            raise ValueError(
                f"The function for {self.name} must map positions of shape (..., d) to (...), but "
                f"it turned {positions.shape} into {np.shape(values)}. Write p[..., 0] for x."
            )
        return np.broadcast_to(_checked(values, self.name, self.sign), shape)

    def _axis_names(self) -> tuple[str, ...]:
        if isinstance(self.domain, Grid):
            return self.domain.dims
        return getattr(self.domain, "names", None) or default_names(self.domain.ndim)

    def _check_covers(self, array: xr.DataArray, positions: Floats) -> None:
        names = self._axis_names()
        for dim in array.dims:
            if dim not in names or dim not in array.coords:
                raise ValueError(
                    f"{self.name} has dimensions {dict(array.sizes)}, which neither match the "
                    f"domain's {dict(zip(self.domain.dims, self.domain.shape, strict=True))} nor "
                    f"have coordinates among {names} to interpolate. Rename or label them."
                )
            wanted, held = positions[:, names.index(dim)], array[dim].to_numpy()
            slack = 1e-6 * np.ptp(held)
            if wanted.min() < held.min() - slack or wanted.max() > held.max() + slack:
                raise ValueError(
                    f"{self.name} covers {dim} from {held.min():g} to {held.max():g}, but is "
                    f"needed from {wanted.min():g} to {wanted.max():g}. Extend it."
                )

    def _interpolate(self, array: xr.DataArray, positions: Floats) -> Floats:
        if self._aligned and isinstance(self.domain, Grid):
            array = array.assign_coords({dim: self.domain.coords[dim] for dim in array.dims})
        self._check_covers(array, positions)
        array = array.squeeze(drop=True).reset_coords(drop=True)
        names = self._axis_names()
        where = {
            dim: ("point", positions[:, names.index(dim)].clip(x.min(), x.max()))
            for dim in array.dims
            for x in [array[dim].to_numpy()]
        }
        values = array.interp(xr.Dataset(where)).compute(scheduler="synchronous").to_numpy()
        return np.broadcast_to(values, len(positions))


def _is_aligned(array: xr.DataArray, domain: Domain) -> bool:
    sizes = dict(zip(domain.dims, domain.shape, strict=True))
    if any(sizes.get(str(dim)) != n for dim, n in array.sizes.items()):
        return False
    if not isinstance(domain, Grid):
        return True
    axes = zip(domain.dims, domain.axes(), domain.spacing, strict=True)
    return all(
        np.allclose(array[dim], x, rtol=0, atol=1e-3 * h)
        for dim, x, h in axes
        if dim in array.indexes
    )


def _checked(values: Any, name: str, sign: Sign) -> Floats:
    array = check.real_array(values, name)
    if sign != "any" and array.size:
        _NUMBER[sign](array.min(), f"Every value of {name}")
    return array
