"""The method of snapshots (Sirovich, 1987): the direct solution for few samples of many cells."""

import numpy as np

from fieldarray.core._limits import check_memory
from fieldarray.expansions.karhunen_loeve._dense import falling_eigh
from fieldarray.expansions.karhunen_loeve._ensemble import Ensemble
from fieldarray.expansions.karhunen_loeve._truncation import (
    Eigenpairs,
    Truncation,
    numerical_rank,
    residual_scale,
)


def snapshots(ensemble: Ensemble, truncation: Truncation, tolerance: float) -> Eigenpairs:
    """Decompose the inner products of the samples, in two passes. Tiles must hold all of them."""
    from scipy.linalg import solve_triangular

    tiles = ensemble.tiles
    (run,), roots = tiles.runs, ensemble.roots.reshape(tiles.shape)
    remedy = "Ask for fewer modes."
    check_memory(32.0 * tiles.count**2, "The inner products of the samples", remedy)
    gram = np.zeros((tiles.count, tiles.count))
    for index, window in enumerate(tiles.windows):
        tile = tiles.read(run, index)
        tile *= roots[window].ravel()
        gram += tile @ tile.T
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, mixing = falling_eigh(gram / (tiles.count - 1))
    count = min(truncation.count(values, ensemble.total) or len(values), numerical_rank(values))
    if count == 0:
        return Eigenpairs(np.zeros(1), np.zeros((1, ensemble.size)), "snapshots", 0.0)

    check_memory(16.0 * count * ensemble.size, f"{count:,} modes", remedy)
    mixing = mixing[:count] - mixing[:count].mean(axis=1, keepdims=True)
    vectors = np.zeros((count, ensemble.size))
    for index, window in enumerate(tiles.windows):
        ensemble.add(vectors, mixing, tiles.read(run, index), window)
    vectors *= ensemble.roots
    # Squaring the data cost the small modes digits, which orthogonalising in order gives back.
    lower = np.linalg.cholesky(vectors @ vectors.T)
    vectors = solve_triangular(lower, np.eye(count), lower=True) @ vectors
    values = np.minimum.accumulate(np.diagonal(lower) ** 2 / (tiles.count - 1))
    error = np.finfo(float).eps * values[0] / residual_scale(values, tolerance)[-1]
    return Eigenpairs(values, vectors, "snapshots", float(error))
