"""The densities of ``scipy.stats`` for terms."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from fieldarray.isde.compiler._functions import exp, log
from fieldarray.isde.compiler._term import Value, elementwise, select


class _Law:
    """A distribution whose ``logpdf`` and ``pdf`` take terms, and that is otherwise itself."""

    def __init__(self, original: Any, logpdf: Callable[..., Value]) -> None:
        self._original, self.logpdf = original, logpdf

    def pdf(self, *arguments: Any, **options: Any) -> Value:
        return elementwise(exp, self.logpdf(*arguments, **options))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return for_distribution(self._original(*arguments, **options))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


def for_distribution(value: Any) -> Any:
    """Return a stand-in for a continuous or multivariate normal law, and anything else as it is."""
    if not type(value).__module__.startswith("scipy.stats"):
        return value
    stats = sys.modules["scipy.stats"]
    if isinstance(value, stats.rv_continuous):
        return _Law(value, lambda *arguments, **options: _scalar(value, *arguments, **options))
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return _Law(value, lambda x: _scalar(value.dist, x, *value.args, **value.kwds))
    if value is stats.multivariate_normal:
        return _Law(
            value, lambda x, *arguments, **options: _normal(value(*arguments, **options), x)
        )
    if isinstance(value, type(stats.multivariate_normal())):
        return _Law(value, lambda x: _normal(value, x))
    return value


def _scalar(family: Any, x: Any, *arguments: Any, **options: Any) -> Value:
    """Call ``_logpdf``, the method by which every family defines its standard density."""
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, arguments, strict=False)) | options

    def at(x: Value, *parameters: Value) -> Value:
        *shapes, loc, scale = parameters
        z, (low, high) = (x - loc) / scale, family._get_support(*shapes)
        formula = _FORMULAS.get(family.name, family._logpdf)
        value = np.asarray(formula(z, *shapes)).item() - log(scale)
        return select(z < low, -math.inf, select(z > high, -math.inf, value))

    return elementwise(at, x, *(given[name] for name in names))


def _student(x: Value, df: float) -> Value:
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(math.pi * df) / 2
    return constant - (df + 1) / 2 * log(1 + x * x / df)


# Common families for which SciPy masks arrays, which terms cannot follow.
_FORMULAS: dict[str, Callable[..., Value]] = {
    "lognorm": lambda x, s: -((log(x) / s) ** 2) / 2 - log(s * x * math.sqrt(2 * math.pi)),
    "t": _student,
}


def _normal(law: Any, x: Any) -> Value:
    white = np.linalg.inv(np.linalg.cholesky(law.cov)) @ (np.array(x, object) - law.mean)
    return law.logpdf(law.mean) - white @ white / 2
