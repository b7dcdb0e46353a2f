"""Tracing: run a user's function on terms, once for each way through its branches."""

import math
import types
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fieldarray.isde.compiler._derivative import gradient
from fieldarray.isde.compiler._functions import FUNCTIONS
from fieldarray.isde.compiler._rebind import rebind
from fieldarray.isde.compiler._term import Term, Value, ancestors, decide, select, with_gradient

_MAX_PATHS = 128
_MAX_TERMS = 50_000  # LLVM is slow over more, and Numba keeps such a function's loops as loops


def _of_objects(maker: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    return lambda *args, **kwargs: maker(*args, **kwargs).astype(object)


def _stand_in(module: types.ModuleType, changes: dict[str, Any]) -> types.ModuleType:
    copy = types.ModuleType(module.__name__)
    vars(copy).update(changes, __getattr__=lambda name: getattr(module, name))
    return copy


_MATH = _stand_in(math, {name: f for name, f in FUNCTIONS.items() if hasattr(math, name)})
_NUMPY = _stand_in(
    np, {name: _of_objects(getattr(np, name)) for name in ("zeros", "ones", "empty")}
)


def _for_terms(value: Any) -> Any:
    """Replace what would force a term to be a float."""
    if isinstance(value, types.BuiltinFunctionType) and value.__module__ == "math":
        return getattr(_MATH, value.__name__)
    return _MATH if value is math else _NUMPY if value is np else value


def _float(value: Any) -> Value:
    value = np.asarray(value).item()
    return value if isinstance(value, Term) else float(value)


def trace(function: Callable[..., Any], u: Sequence[Value], *others: np.ndarray) -> Term:
    """Return ``function(u, *others)`` as a term. Any exception means that it cannot be traced."""
    copy = rebind(function, replace=_for_terms, extra={"float": _float})
    variables = [with_gradient(entry, [entry], [1.0]) for entry in u]
    paths = 0

    def follow(choices: list[bool]) -> list[Value]:
        nonlocal paths
        paths += 1
        conditions: list[Term] = []

        def choose(condition: Term) -> bool:
            if condition.operation != "compare" or max(paths, len(conditions)) > _MAX_PATHS:
                raise TypeError("it has too many branches")
            conditions.append(condition)
            return len(conditions) > len(choices) or choices[len(conditions) - 1]

        token = decide.set(choose)
        try:
            value = _float(copy(np.array(variables, object), *(a.copy() for a in others)))
        finally:
            decide.reset(token)
        # Each path is differentiated alone, so that a NaN on a path not taken stays there.
        results = [value, *gradient(value, variables)]
        for k in reversed(range(len(choices), len(conditions))):
            otherwise = follow([*choices, *[True] * (k - len(choices)), False])
            results = [
                select(conditions[k], *pair) for pair in zip(results, otherwise, strict=True)
            ]
        return results

    value, *partials = follow([])
    if len(ancestors([value, *partials])) > _MAX_TERMS:
        raise TypeError("it is too long")
    return with_gradient(value, u, partials)
