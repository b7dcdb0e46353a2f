"""The direct solution, for up to a few thousand cells."""

import numpy as np

from fieldarray.core._limits import check_memory
from fieldarray.core._types import Floats
from fieldarray.expansions.karhunen_loeve._operator import Operator
from fieldarray.expansions.karhunen_loeve._truncation import (
    Eigenpairs,
    Truncation,
    residual_scale,
)


def suits_dense(size: int, truncation: Truncation) -> bool:
    """Tell whether to decompose a whole matrix of this size rather than iterate."""
    return size <= max(1024, 5 * (truncation.modes or 0))


def falling_eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """Return all the eigenvalues of a symmetric matrix, falling, and the vectors in rows."""
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def check_definite(values: Floats) -> None:
    """Refuse eigenvalues, or Ritz values, that no covariance has."""
    if values.min() < -1e-8 * np.abs(values).max():
        raise ValueError(
            f"The covariance is not positive definite on this domain: its eigenvalues run from "
            f"{values.max():.3g} down to {values.min():.3g}. Use a valid covariance."
        )


def dense(operator: Operator, truncation: Truncation, tolerance: float) -> Eigenpairs:
    """Form the matrix, and decompose it."""
    what = f"The direct decomposition for {operator.size:,} cells"
    check_memory(32.0 * operator.size**2, what, "Ask for fewer modes.")
    matrix = operator.matrix() * operator.roots * operator.roots[:, None]
    values, vectors = falling_eigh(matrix)
    check_definite(values)
    count = truncation.count(values, operator.total) or len(values)
    values, vectors = values[:count], vectors[:count].copy()
    residuals = np.linalg.norm(vectors @ matrix - values[:, None] * vectors, axis=1)
    error = (residuals / residual_scale(values, tolerance)).max()
    return Eigenpairs(values, vectors, "dense", float(error))
