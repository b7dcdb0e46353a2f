"""Copies of a user's function in which the names that it refers to mean something else."""

import types
from collections.abc import Callable
from typing import Any

from fieldarray.core._fingerprint import _is_installed, _names


def rebind(
    function: Any,
    *,
    wrap: Callable[[Any], Any] = lambda copy: copy,
    replace: Callable[[Any], Any] = lambda value: value,
    extra: dict[str, Any] | None = None,
) -> Any:
    """Copy a function and the user's functions that it calls; the originals are left alone.

    Each copy goes through ``wrap``, and any other value that they refer to through ``replace``.
    ``extra`` shadows built-in names.
    """

    def convert(value: Any, above: tuple[Any, ...]) -> Any:
        plain = value.py_func if type(value).__module__.startswith("numba.") else value
        if not isinstance(plain, types.FunctionType) or _is_installed(plain) or plain in above:
            return replace(value)
        above = (*above, plain)
        used = _names(plain.__code__) & plain.__globals__.keys()
        scope = (extra or {}) | plain.__globals__
        scope |= {name: convert(scope[name], above) for name in used}
        cells = [types.CellType(convert(c.cell_contents, above)) for c in plain.__closure__ or ()]
        copy = types.FunctionType(plain.__code__, scope, None, plain.__defaults__, tuple(cells))
        copy.__kwdefaults__ = plain.__kwdefaults__
        return wrap(copy)

    return convert(function, ())
