from scipy import stats

import fieldarray as fa
from tests.contract import Case

POSITIVE = [stats.lognorm(0.5), stats.uniform(1, 2)]

CASES = [
    Case(
        "triangular-tensor",
        fa.TriangularTensorField(fa.PeriodicExpansion([fa.Matern(2.0)] * 3, 8.0, 3), POSITIVE),
        fa.Grid(6),
        {"image": fa.Matern(2.0), "diagonal": POSITIVE[::-1], "off_diagonal": 0.5},
    ),
    Case(
        "rotation-tensor",
        fa.RotationTensorField(fa.Matern(2.0), [*POSITIVE, 4.0]),
        fa.Grid((5, 4)),
        {"image": fa.Matern(3.0), "eigenvalues": POSITIVE, "angles_deg": [10, stats.norm(), 0]},
    ),
]
