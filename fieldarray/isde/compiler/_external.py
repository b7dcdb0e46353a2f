"""Users' functions that cannot be traced: Numba compiles them if it can, or else Python runs them."""

import ctypes
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldarray.core._fingerprint import fingerprint
from fieldarray.core._types import Floats
from fieldarray.isde.compiler._assembly import WIDTH
from fieldarray.isde.compiler._rebind import rebind

Function = Callable[..., Any]

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_double))
_thread = threading.local()


@dataclass(frozen=True)
class Callback:
    """An address to call, what keeps it alive, and why it leads to the interpreter, if it does."""

    address: int
    owner: Any
    obstacle: str = ""


_loaded: dict[str, Callback] = {}


class External:
    """A function of ``size`` numbers and, unless ``extra`` is None, of so many parameters.

    Its buffer holds the point, the steps for central differences (zero if no gradient is wanted),
    the parameters, and then the value and the gradient.
    """

    def __init__(
        self, name: str, function: Function, gradient: Function | None, size: int, extra: int | None
    ) -> None:
        self.name, self.function, self.gradient = name, function, gradient
        self.size, self.extra = size, extra
        self.rows = 3 * size + (extra or 0) + 1
        self.key = fingerprint((function, gradient, size, extra))

    def load(self) -> Callback:
        if self.key not in _loaded:
            try:
                with warnings.catch_warnings(action="ignore"):
                    _loaded[self.key] = self._compiled()
            except Exception as error:  # Numba has no one type for what it cannot compile
                _loaded[self.key] = self._interpreted(_first_cause(error))
        return _loaded[self.key]

    def _compiled(self) -> Callback:
        import numba

        def jit(function: Function) -> Function:
            return numba.njit(function, error_model="numpy", boundscheck=False)

        value, gradient = (rebind(f, wrap=jit) for f in (self.function, self.gradient))
        fill, shape = self._filler(value, gradient, jit), (self.rows, WIDTH)
        signature = numba.void(numba.types.CPointer(numba.float64))

        def entry(pointer: Any) -> None:
            buffer = numba.carray(pointer, shape)
            try:  # noqa: SIM105  (Numba has no contextlib)
                fill(buffer)
            except Exception:  # the values stay NaN
                pass

        compiled = numba.cfunc(signature, error_model="numpy")(entry)
        return Callback(compiled.address, compiled)

    def _interpreted(self, obstacle: str) -> Callback:
        value = _nan_outside_domain(self.function, ())
        gradient = self.gradient and _nan_outside_domain(self.gradient, (self.size,))
        fill = self._filler(value, gradient, lambda function: function)

        def entry(pointer: Any) -> None:
            buffer = np.ctypeslib.as_array(pointer, (self.rows, WIDTH))
            buffer[-1 - self.size :] = math.nan
            try:
                if _thread.error is None:
                    with np.errstate(all="ignore"):
                        fill(buffer)
            except BaseException as error:  # it cannot cross machine code; see reraising
                _thread.error = error

        callback = _CALLBACK(entry)
        return Callback(ctypes.cast(callback, ctypes.c_void_p).value or 0, callback, obstacle)

    def _filler(self, value: Function, gradient: Function | None, jit: Function) -> Function:
        n, first = self.size, self.rows - self.size - 1

        def with_parameters(function: Function) -> Function:
            return function if self.extra is not None else jit(lambda u, p: function(u))

        energy = with_parameters(value)
        given = with_parameters(gradient) if gradient else energy
        slope = jit((lambda u, p, steps: given(u, p)) if gradient else _differences(energy))

        def fill(buffer: Floats) -> None:
            buffer[first] = math.nan
            for lane in range(WIDTH):
                u, p = buffer[:n, lane], buffer[2 * n : first, lane].copy()
                buffer[first, lane] = energy(u.copy(), p)
                buffer[first + 1 :, lane] = 0.0
                if buffer[n, lane] > 0 and math.isfinite(buffer[first, lane]):
                    partials = slope(u.copy(), p, buffer[n : 2 * n, lane])
                    for i in range(n):
                        buffer[first + 1 + i, lane] = partials[i]

        return jit(fill)


def _differences(energy: Function) -> Function:
    def gradient(u: Floats, p: Floats, steps: Floats) -> Floats:
        partials = np.empty(u.size)
        for i in range(u.size):
            step = steps[i]
            for _ in range(8):  # a wall may be nearer than the step
                above, below = u.copy(), u.copy()
                above[i], below[i] = u[i] + step, u[i] - step
                width = above[i] - below[i]
                partials[i] = (energy(above, p) - energy(below, p)) / width
                if math.isfinite(partials[i]):
                    break
                step /= 16
        return partials

    return gradient


def _nan_outside_domain(function: Function, shape: tuple[int, ...]) -> Function:
    """Trial steps may overshoot to where ``math.log`` and its like raise an exception."""

    def call(*arguments: Floats) -> Any:
        try:
            return np.asarray(function(*arguments), float).reshape(shape)
        except (ArithmeticError, ValueError):
            return np.full(shape, math.nan)

    return call


def _first_cause(error: Exception) -> str:
    lines = (line.strip() for line in str(error).splitlines())
    return next((s for s in lines if s and not s.startswith("Failed in")), type(error).__name__)


@contextmanager
def reraising() -> Iterator[None]:
    """Raise what an interpreted function raised while machine code was calling it."""
    _thread.error = None
    try:
        yield
    finally:
        error, _thread.error = _thread.error, None
        if error is not None:
            raise error
