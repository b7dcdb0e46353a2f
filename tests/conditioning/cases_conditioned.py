import numpy as np

import fieldarray as fa
from tests.contract import Case

DATA, VALUES = [[1.0, 2.0], [5.3, 0.4], [7.5, 6.5], [-1.2, 3.0]], [1.0, -0.5, 2.0, 0.3]

CASES = [
    Case(
        "conditioned at points",
        fa.GaussianField(fa.Matern(3.0), mean=1.0).condition(DATA, VALUES),
        fa.Points(8 * np.random.default_rng(0).random((20, 2))),
        {
            "field": fa.GaussianField(fa.Matern(3.0)),
            "points": np.add(DATA, 0.1),
            "values": VALUES[::-1],
            "noise": 0.1,
            "mean": "constant",
        },
    ),
    Case(
        "conditioned between nodes",
        fa.GaussianField(fa.Matern(2.0) + fa.Nugget(0.1), method="tiled", tolerance=1e-2).condition(
            DATA, VALUES, noise=[0, 0, 0.1, 0], mean="linear"
        ),
        fa.Grid((70, 30)),
    ),
]
