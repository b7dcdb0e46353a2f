"""What ``math``, NumPy and SciPy mean while a function is traced: the same, but for terms too."""

import builtins
import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from fieldarray.isde.compiler._distributions import for_distribution
from fieldarray.isde.compiler._functions import FUNCTIONS, log_sum_exp
from fieldarray.isde.compiler._linear_algebra import LINEAR_ALGEBRA, OutsideDomain
from fieldarray.isde.compiler._term import Term, Value, elementwise

Function = Callable[..., Any]

_LIBRARIES = ("math", "numpy", "scipy")
_MAKERS = (np.zeros, np.ones, np.empty, np.full, np.eye, np.identity)


class _FloatType(type):
    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float | Term)

    def __call__(cls, value: Any) -> Value:
        value = np.asarray(value).item()
        return value * 1.0 if isinstance(value, Term) else float(value)


class Float(metaclass=_FloatType):
    """``float``, as a conversion, a class to test for and a type of array."""

    dtype = np.dtype(object)


class _Module:
    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return for_terms(getattr(self._module, name))


BUILT_INS = {
    "float": Float,
    "__import__": lambda *arguments: for_terms(builtins.__import__(*arguments)),
}


def for_terms(value: Any) -> Any:
    """Replace what would force a term to be a float."""
    if isinstance(value, types.ModuleType):
        return _Module(value) if value.__name__.partition(".")[0] in _LIBRARIES else value
    if value is np.float64:
        return Float
    if any(value is maker for maker in _MAKERS):
        return functools.partial(_of_objects, value)
    if not callable(value) or not isinstance(name := getattr(value, "__name__", None), str):
        return for_distribution(value)
    module = getattr(value, "__module__", None) or ""
    if name in FUNCTIONS and module == "math":
        return _when_traced(value, _MATH.get(name, FUNCTIONS[name]))
    if name in FUNCTIONS and isinstance(value, np.ufunc):
        return _when_traced(value, functools.partial(elementwise, FUNCTIONS[name]))
    if name in LINEAR_ALGEBRA and module.startswith("numpy.linalg"):
        return _when_traced(value, LINEAR_ALGEBRA[name])
    if name == "logsumexp" and module.startswith("scipy.special"):
        return _when_traced(value, log_sum_exp)
    return sum if value is math.fsum else value


def _of_objects(maker: Function, *arguments: Any, **options: Any) -> np.ndarray:
    array = maker(*arguments, **options)
    return array.astype(object) if array.dtype.kind == "f" else array


def _when_traced(original: Function, replacement: Function) -> Function:
    def function(*arguments: Any, **options: Any) -> Any:
        arrays = [np.asarray(argument) for argument in arguments]
        if any(isinstance(x, Term) for a in arrays if a.dtype.hasobject for x in a.flat):
            return replacement(*arguments, **options)
        return original(*(a.astype(float) if a.dtype.hasobject else a for a in arrays), **options)

    return function


def _log(x: Value, base: Value = math.e) -> Value:
    if x > 0:
        return FUNCTIONS["log"](x) / FUNCTIONS["log"](base)
    raise OutsideDomain


def _sqrt(x: Value) -> Value:
    if x >= 0:
        return FUNCTIONS["sqrt"](x)
    raise OutsideDomain


# Unlike NumPy's, these raise an exception, which the user's function may catch.
_MATH: dict[str, Function] = {"log": _log, "sqrt": _sqrt}
