"""Copies of a user's function in which the names that it refers to mean something else."""

import builtins
import functools
import types
from collections.abc import Callable
from typing import Any

from fieldarray.core._fingerprint import _is_installed, _names


def rebind(
    function: Any,
    *,
    wrap: Callable[[Any], Any] = lambda copy: copy,
    replace: Callable[[Any], Any] = lambda value: value,
    built_ins: dict[str, Any] | None = None,
) -> Any:
    """Copy a function and the user's functions that it calls; the originals are left alone.

    Each copy goes through ``wrap``, and any other value that they refer to through ``replace``.
    ``built_ins`` shadows Python's own names.
    """
    shadowed = {"__builtins__": vars(builtins) | built_ins} if built_ins else {}

    def convert(value: Any, above: tuple[Any, ...]) -> Any:
        plain = getattr(value, "py_func", value) if _is_numbas(value) else value
        if isinstance(plain, functools.partial):
            return functools.partial(convert(plain.func, above), *plain.args, **plain.keywords)
        if isinstance(plain, types.MethodType) and _is_users(plain.__func__):
            return types.MethodType(convert(plain.__func__, above), plain.__self__)
        if not above and callable(plain) and _is_users(type(plain).__call__):
            return convert(plain.__call__, above)
        if not _is_users(plain) or plain in above:
            return replace(value)
        above = (*above, plain)
        used = _names(plain.__code__) & plain.__globals__.keys()
        scope = plain.__globals__ | {name: convert(plain.__globals__[name], above) for name in used}
        cells = [types.CellType(convert(c.cell_contents, above)) for c in plain.__closure__ or ()]
        defaults = tuple(convert(default, above) for default in plain.__defaults__ or ()) or None
        copy = types.FunctionType(plain.__code__, scope | shadowed, None, defaults, tuple(cells))
        copy.__kwdefaults__ = plain.__kwdefaults__
        return wrap(copy)

    return convert(function, ())


def _is_numbas(value: Any) -> bool:
    return type(value).__module__.startswith("numba.")


def _is_users(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and not _is_installed(value)
