"""Elementary functions of terms.

The logarithm and the exponential are spelled out in arithmetic, so that they run on whole vector
registers. The rarer functions call the system's library, one number at a time.
"""

import math
from collections.abc import Callable, Sequence

from fieldarray.isde.compiler._term import Term, Value, select, with_gradient

_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
_MANTISSA = 2**52 - 1
_LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)  # in two parts, the first of 32 bits
_FAR = -30.0  # below this the normal distribution function is replaced by its asymptotic series


def _bits(x: Term, *steps: tuple[str, int]) -> Term:
    return Term("bits", x, detail=steps)


def _series(x: Value, coefficients: Sequence[float]) -> Value:
    total: Value = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def log(x: Value) -> Value:
    if not isinstance(x, Term):
        return math.log(x)
    shift = ("add", _ONE - _ROOT_HALF)
    exponent = _bits(x, shift, ("lshr", 52), ("or", _TWO_TO_52)) - (2.0**52 + 1023)
    mantissa = _bits(x, shift, ("and", _MANTISSA), ("add", _ROOT_HALF))
    s = (mantissa - 1) / (mantissa + 1)
    value = exponent * math.log(2) + s * _series(s * s, [2 / (2 * k + 1) for k in range(10)])
    value = select(x > 0, select(x < math.inf, value, x), select(x == 0, -math.inf, math.nan))
    return Term("log", value, x)


def exp(x: Value) -> Value:
    if not isinstance(x, Term):
        return math.exp(x)
    shifted = x * (1 / math.log(2)) + 1.5 * 2.0**52  # its low bits hold the nearest whole number
    whole = shifted - 1.5 * 2.0**52
    rest = x - whole * _LOG_TWO[0] - whole * _LOG_TWO[1]
    value = _series(rest, [1 / math.factorial(k) for k in range(14)])
    value = value * _bits(shifted, ("add", 1023), ("shl", 52))
    return Term("exp", select(x < -708, 0.0, select(x > 709, math.inf, value)), x)


def sqrt(x: Value) -> Value:
    return Term("sqrt", x) if isinstance(x, Term) else math.sqrt(x)


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Term):
        return exp(exponent * log(base))
    if not isinstance(base, Term):
        return base**exponent
    if exponent < 0:
        return power(1 / base, -exponent)
    if exponent in (0, 0.5, 1):
        return 1.0 if exponent == 0 else base if exponent == 1 else sqrt(base)
    if exponent % 1 == 0:
        half = power(base, exponent // 2)
        return half * half * power(base, exponent % 2)
    logarithm = log(base)
    slope = exponent * exp((exponent - 1) * logarithm)
    return with_gradient(exp(exponent * logarithm), [base], [slope])


def maximum(a: Value, b: Value) -> Value:
    return select(a < b, b, a)


def minimum(a: Value, b: Value) -> Value:
    return select(b < a, b, a)


def library(name: str, x: Value) -> Value:
    """Apply a function of the C library."""
    return Term("library", x, detail=name) if isinstance(x, Term) else getattr(math, name)(x)


def log_normal_cdf(x: Value) -> Value:
    """Return log Φ(x), finite and accurate however far x is below zero."""

    def tail(z: Value) -> Value:
        return -z * z / 2 + log(_series(1 / (z * z), [1, -1, 3, -15, 105]) / -z)

    near = log(library("erfc", maximum(x, _FAR) * -math.sqrt(0.5)) / 2)
    return near + (tail(minimum(x, _FAR)) - tail(_FAR))


def _log_add_exp(a: Value, b: Value) -> Value:
    value = maximum(a, b) + log(1 + exp(-abs(a - b)))
    return with_gradient(value, [a, b], [exp(a - value), exp(b - value)])


# The derivative of each function of the C library, from its argument and its value.
SLOPES: dict[str, Callable[[Term, Term], Value]] = {
    "sin": lambda x, y: library("cos", x),
    "cos": lambda x, y: -library("sin", x),
    "tan": lambda x, y: 1 + y * y,
    "sinh": lambda x, y: library("cosh", x),
    "cosh": lambda x, y: library("sinh", x),
    "tanh": lambda x, y: 1 - y * y,
    "asin": lambda x, y: 1 / sqrt(1 - x * x),
    "acos": lambda x, y: -1 / sqrt(1 - x * x),
    "atan": lambda x, y: 1 / (1 + x * x),
    "asinh": lambda x, y: 1 / sqrt(1 + x * x),
    "atanh": lambda x, y: 1 / (1 - x * x),
    "log1p": lambda x, y: 1 / (1 + x),
    "expm1": lambda x, y: y + 1,
    "erf": lambda x, y: exp(-x * x) * (2 / math.sqrt(math.pi)),
    "erfc": lambda x, y: exp(-x * x) * (-2 / math.sqrt(math.pi)),
}


def _from_library(name: str) -> Callable[[Value], Value]:
    return lambda x: library(name, x)


# By the names that NumPy, SciPy's special functions and the math module give them.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _from_library(name) for name in SLOPES},
    **{f"arc{name[1:]}": _from_library(name) for name in SLOPES if name.startswith("a")},
    "log": log,
    "log2": lambda x: log(x) / math.log(2),
    "log10": lambda x: log(x) / math.log(10),
    "exp": exp,
    "sqrt": sqrt,
    "square": lambda x: x * x,
    "hypot": lambda a, b: sqrt(a * a + b * b),
    "power": power,
    "pow": power,
    "absolute": abs,
    "fabs": abs,
    "maximum": maximum,
    "minimum": minimum,
    "logaddexp": _log_add_exp,
    "log_ndtr": log_normal_cdf,
}
