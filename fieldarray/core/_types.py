"""Names for the array types that recur in signatures."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# One slice for each dimension of a domain, with explicit bounds and no step.
Window = tuple[slice, ...]


def whole(shape: tuple[int, ...]) -> Window:
    """Return the window that covers everything."""
    return tuple(slice(0, n) for n in shape)


def window_shape(window: Window) -> tuple[int, ...]:
    """Return the shape of the block that a window selects."""
    return tuple(part.stop - part.start for part in window)
