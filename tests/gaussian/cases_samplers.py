import numpy as np

import fieldarray as fa
from tests.contract import Case

CASES = [
    Case(
        "cholesky",
        fa.GaussianField(fa.Matern(0.3), mean=lambda p: p[..., 0]),
        fa.Points(np.random.default_rng(0).random((40, 2))),
        {
            "covariance": fa.Matern(0.3, nu=2.5),
            "mean": lambda p: p[..., 1],
            "std": 2.0,
            "method": "cholesky",
            "tolerance": 1e-3,
        },
    ),
]
