"""Reductions against xarray's own, and their memory as the ensemble grows."""

import dask
import dask.array as da
import xarray as xr

import fieldarray as fa
from benchmarks import harness

DIMS = ("sample", "x", "y")
SIDE = 256


def ensemble(samples, chunks, dtype="float64"):
    data = da.random.default_rng(0).random((samples, SIDE, SIDE), chunks=chunks, dtype=dtype)
    return xr.DataArray(data, dims=DIMS)


def timed(*results):
    return harness.seconds(lambda: dask.compute(*results))


def speed():
    rows = []
    for chunks, dtype, dim in [
        ((64, SIDE, SIDE), "float64", "sample"),
        ((64, SIDE, SIDE), "float32", "sample"),
        ((8, SIDE, SIDE), "float64", "sample"),
        ((1, SIDE, SIDE), "float64", "sample"),
        ((256, 64, 64), "float64", "sample"),
        ((64, SIDE, SIDE), "float64", ("x", "y")),
    ]:
        z = ensemble(512, chunks, dtype).persist()
        ours = timed(fa.stats.moments(z, dim=dim))
        theirs = [timed(z.mean(dim, skipna=s), z.var(dim, skipna=s)) for s in (True, False)]
        shape, over = " x ".join(map(str, chunks)), "sample" if dim == "sample" else "space"
        rows.append([shape, dtype, over, 1e9 * ours / z.size, *(t / ours for t in theirs)])
    harness.report(
        "Moments",
        f"512 samples of {SIDE}² held in memory, one core. `moments` gives four moments in float64 "
        "and skips NaN; xarray computes `mean` and `var` together. Ratios are its time over ours.",
        ["Chunks", "dtype", "Over", "ns a value", "xarray", "xarray, `skipna=False`"],
        rows,
    )


def moments(samples):
    with harness.one_core():
        fa.stats.moments(ensemble(samples, (16, SIDE, SIDE))).compute()


def quantiles(samples):
    with harness.one_core():
        fa.stats.quantiles(ensemble(samples, (16, SIDE, SIDE)), [0.01, 0.5], dim=...).compute()


def memory():
    rows = []
    for reduction, few in (moments, 500), (quantiles, 200):
        reduction(16)  # so that no child compiles the kernels
        small, large = (harness.isolated(reduction, n)[1] for n in (few, 10 * few))
        size = 10 * few * SIDE**2 * 8e-6
        rows.append([f"`{reduction.__name__}`", f"{few:,}", small, large, large / small, size])
    harness.report(
        "Memory of reductions",
        f"Peak memory in MB of a fresh process that generates and reduces samples of {SIDE}², 16 "
        "to a chunk, and then of one with ten times the samples.",
        ["Reduction", "Samples", "Peak", "Peak, tenfold", "Ratio", "The larger ensemble"],
        rows,
    )


def main():
    with harness.one_core():
        speed()
    memory()


if __name__ == "__main__":
    main()
