"""Names for the array types that recur in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# In practice float64 and int64, but NumPy's stubs forget the width in most arithmetic.
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.signedinteger[Any]]

# One slice for each dimension of a domain, with explicit bounds and no step.
Window = tuple[slice, ...]


def whole(shape: tuple[int, ...]) -> Window:
    """Return the window that covers everything."""
    return tuple(slice(0, n) for n in shape)


def window_shape(window: Window) -> tuple[int, ...]:
    """Return the shape of the block that a window selects."""
    return tuple(part.stop - part.start for part in window)
