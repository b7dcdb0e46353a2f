import numpy as np

import fieldarray as fa
from tests.contract import Case
from tests.vector.spectra import Trailing

_PLANE = Trailing(False, 1.5, (3.0, -2.0)).model()
_POINTS = fa.Points(np.random.default_rng(0).random((9, 2)))

CASES = [
    Case(
        "vector-mixing",
        fa.GaussianVectorField(
            [fa.Exponential(0.3), fa.Matern(0.2)], mixing=[[1, 0], [0.5, 2]], mean=[1.0, 2.0]
        ),
        _POINTS,
        {
            "covariance": fa.Exponential(0.3),
            "mixing": np.eye(2),
            "mean": 0.0,
            "std": [1.0, 2.0],
            "components": ["u", "v"],
            "method": "cholesky",
            "tolerance": 1e-3,
        },
    ),
    Case(
        "vector-correlation",
        fa.GaussianVectorField(
            fa.Exponential(2.0), correlation=[[1, 0.5], [0.5, 1]], components=["u", "v"]
        ),
        fa.Grid(6),
        {"correlation": np.eye(2)},
    ),
    Case("vector-tiled", fa.GaussianVectorField(_PLANE), fa.Grid((9, 8), periodic=(True, False))),
    Case(
        "vector-waves",
        fa.GaussianVectorField(_PLANE, method="waves", tolerance=0.01),
        fa.Grid((5, 4)),
    ),
    Case(
        "vector-split",
        fa.GaussianVectorField(Trailing(False, 2.0, (5.0,)).model()),
        fa.Grid(2100, spacing=0.002),
    ),
]
