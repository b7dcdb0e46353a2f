"""Conditioning on 1,000 data between the nodes of a large lattice: time, memory and accuracy."""

import numpy as np

import fieldarray as fa
from benchmarks.harness import isolated, one_core, report, seconds

DATA, SIDE, LENGTH = 1000, 2048, 32.0
CORNER = 64  # the side on which the baseline is timed; its cost is linear in the nodes


def measurements():
    rng = np.random.default_rng(0)
    return (SIDE - 1) * rng.random((DATA, 2)), rng.standard_normal(DATA)


def ours(what):
    """Return the seconds from the description to NumPy, and the largest miss of the closed form."""
    points, values = measurements()
    covariance, grid = fa.Exponential(LENGTH), fa.Grid((SIDE, SIDE))
    prior = fa.GaussianField(covariance)
    results = []

    def run(grid=grid, count=DATA):
        field = prior.condition(points[:count], values[:count])
        if what.endswith("sample"):
            array = (field if what == "conditional sample" else prior).sample(grid, seed=0)
        else:
            array = (
                field.kriged_mean(grid) if what == "kriged mean" else field.kriged_variance(grid)
            )
        results.append(array.values[..., ::67, ::67].ravel())

    with one_core():
        run(fa.Grid((64, 64)), 1)  # imports and compiles
        time = seconds(run, repeat=1, warm_up=False)
    if what.endswith("sample"):
        return time, ""
    cross = covariance.matrix(points, grid.positions()[::67, ::67])
    weights = np.linalg.solve(covariance.matrix(points), cross)
    exact = values @ weights if what == "kriged mean" else 1 - (weights * cross).sum(axis=0)
    return time, f"{np.abs(results[-1] - exact).max():.0e}"


def direct_seconds():
    """Time the textbook formulas on a corner, with the matrix already inverted, and scale up."""
    points, values = measurements()
    covariance, nodes = fa.Exponential(LENGTH), fa.Grid((CORNER, CORNER)).positions()
    inverse = np.linalg.inv(covariance.matrix(points))
    weights = inverse @ values

    def variance():
        cross = covariance.matrix(points, nodes)
        return 1 - np.einsum("ij,ij->j", inverse @ cross, cross)

    runs = {
        "kriged mean": lambda: weights @ covariance.matrix(points, nodes),
        "kriged variance": variance,
    }
    with one_core():
        return {what: seconds(run) * (SIDE / CORNER) ** 2 for what, run in runs.items()}


def main():
    rows, direct = [], direct_seconds()
    for what in ("unconditional sample", "conditional sample", "kriged mean", "kriged variance"):
        (time, miss), megabytes = isolated(ours, what)
        rows.append([what, time, megabytes, miss, direct[what] / time if what in direct else ""])
    report(
        "Conditioning",
        f"{DATA:,} exact data between the nodes of a {SIDE}² lattice, exponential covariance of "
        f"length {LENGTH:g}. Each row is one process on one core, from the description to NumPy; "
        "its peak memory includes the interpreter and the result. The baseline takes every datum "
        f"at every node, in NumPy; it is timed on {CORNER}² nodes and scaled to the lattice.",
        ["Result", "Seconds", "Peak MB", "Miss of the closed form", "Times faster than baseline"],
        rows,
    )


if __name__ == "__main__":
    main()
