import numpy as np
from scipy import stats

import fieldarray as fa
from tests.contract import Case

GRID, MODEL = fa.Grid((6, 5)), fa.Exponential(2.0)
DATA = fa.EmpiricalMarginal([0.0, 0.0, 1.0, 2.5, 7.0])

CASES = [
    Case(
        "translation",
        fa.TranslationField(MODEL, stats.gamma(2.0), match="field"),
        GRID,
        {
            "image": fa.Exponential(3.0),
            "marginal": stats.gamma(2.5),
            "match": "image",
            "method": "cholesky",
            "tolerance": 1e-3,
        },
    ),
    Case(
        "translation by component",
        fa.TranslationField(MODEL, [DATA, stats.gamma(lambda p: 1 + p[..., 0])]),
        GRID,
    ),
    Case(
        "conditioned translation",
        fa.TranslationField(MODEL, stats.lognorm(1.0)).condition([[1, 2], [3.5, 0.2]], [0.5, 4.0]),
        GRID,
        {
            "field": fa.TranslationField(MODEL, DATA),
            "points": np.eye(2),
            "values": [0.5, 3.0],
            "noise": 0.1,
            "mean": "constant",
        },
    ),
]
