"""Gaussian fields on lattices, against gaussianfft, parafields and GSTools."""

import itertools
import math
import time
from functools import partial

import numpy as np
from scipy import fft

import fieldarray as fa
from benchmarks.harness import isolated, one_core, report, seconds

CASES = [
    ("exponential", (2048, 2048), 32.0),
    ("exponential", (192, 192, 192), 8.0),
    ("squared exponential", (2048, 2048), 32.0),
    ("squared exponential", (192, 192, 192), 8.0),
]
_GSTOOLS_NODES = 2**16  # its cost is linear in the nodes, and a whole lattice takes minutes
_seeds = itertools.count(1)


def ours(model: str, shape: tuple[int, ...], length: float) -> np.ndarray:
    covariance = (fa.Exponential if model == "exponential" else fa.SquaredExponential)(length)
    return fa.GaussianField(covariance).sample(fa.Grid(shape), seed=next(_seeds)).values


def gaussianfft(model: str, shape: tuple[int, ...], length: float) -> np.ndarray:
    import gaussianfft

    name, factor = ("exponential", 3) if model == "exponential" else ("gaussian", math.sqrt(6))
    variogram = gaussianfft.variogram(name, *[factor * length] * 3)
    return gaussianfft.simulate(variogram, *(x for n in shape for x in (n, 1.0)))


def parafields(model: str, shape: tuple[int, ...], length: float) -> np.ndarray:
    import parafields

    name, factor = ("exponential", 1) if model == "exponential" else ("gaussian", math.sqrt(2))
    options = {"covariance": name, "corrLength": factor * length, "approximate": True}
    extensions = tuple(map(float, shape))
    return parafields.generate_field(shape, extensions, seed=next(_seeds), **options).evaluate()


def gstools(model: str, shape: tuple[int, ...], length: float) -> np.ndarray:
    import gstools

    gstools.config.NUM_THREADS = 1
    if model == "exponential":
        covariance = gstools.Exponential(dim=len(shape), len_scale=length)
    else:
        covariance = gstools.Gaussian(dim=len(shape), len_scale=length * math.sqrt(math.pi / 2))
    return gstools.SRF(covariance, seed=next(_seeds)).structured([np.arange(n) for n in shape])


def floor(shape: tuple[int, ...]) -> np.ndarray:
    half = (*shape[:-1], shape[-1] // 2 + 1, 2)
    normals = np.random.default_rng(next(_seeds)).standard_normal(half)
    return fft.irfftn(normals.view(complex)[..., 0], shape, overwrite_x=True)


def whole_fields() -> None:
    rows = []
    for model, shape, length in CASES:
        per_node = 1e9 / math.prod(shape)
        own = seconds(partial(ours, model, shape, length), repeat=5) * per_node
        peers = [seconds(partial(gaussianfft, model, shape, length)) * per_node]
        run = partial(parafields, model, shape, length)
        peers.append(seconds(run, repeat=1, warm_up=False) * per_node)
        slab = (_GSTOOLS_NODES // math.prod(shape[1:]) + 1, *shape[1:])
        # Its set-up is left out, as a whole lattice would dwarf it.
        times = [
            seconds(partial(gstools, model, s, length), repeat=1) for s in (slab, [1] * len(slab))
        ]
        peers.append((times[0] - times[1]) * 1e9 / math.prod(slab))
        least = seconds(partial(floor, shape)) * per_node
        label = f"{model}, {shape[0]}{'²³'[len(shape) - 2]}, length {length:g}"
        rows.append([label, own, *(f"{t:,.0f} ({t / own:,.1f}x)" for t in peers), least])
    report(
        "Gaussian fields",
        "Nanoseconds a node for one fresh field, from the public API to NumPy, at the default "
        "tolerance; in brackets, the ratio to fieldarray. GSTools (1,000 modes) is timed on a slab "
        "of the lattice. The floor is NumPy's normal numbers and one unpadded inverse FFT.",
        ["Field", "fieldarray", "gaussianfft", "parafields", "GSTools", "Floor"],
        rows,
    )


def tiled_seconds(side: int) -> float:
    field = fa.GaussianField(fa.Exponential(32.0), method="tiled")
    with one_core():
        field.sample(fa.Grid((64, 64))).compute()
        start = time.process_time()
        field.sample(fa.Grid((side, side)), seed=0).data.sum().compute()
        return time.process_time() - start


def tiled_fields() -> None:
    run = partial(gaussianfft, "exponential", (4096, 4096), 32.0)
    peer, rows = seconds(run, repeat=2, warm_up=False) * 1e9 / 4096**2, []
    for side in (4096, 8192, 16384, 32768):
        spent, megabytes = isolated(tiled_seconds, side)
        own = spent * 1e9 / side**2
        rows.append([f"{side}²", own, f"{peer / own:.1f}x", megabytes])
    report(
        "The tiled sampler",
        "The sum of one exponential field of length 32, each size in a fresh process. The ratio is "
        f"to gaussianfft's {peer:.0f} ns a node on 4096².",
        ["Lattice", "ns a node", "Faster by", "Peak memory, MB"],
        rows,
    )


def windows() -> None:
    def window(length: float) -> np.ndarray:
        z = fa.GaussianField(fa.Exponential(length)).sample(fa.Grid((10**6, 10**6)), seed=0)
        return z[0, 500_000:501_024, 500_000:501_024].values

    report(
        "A window of a huge field",
        "A 1024² window of a 10⁶ x 10⁶ exponential field, from the public API to NumPy.",
        ["Length", "Seconds"],
        [[f"{length:g}", seconds(partial(window, length))] for length in (32.0, 5000.0)],
    )


def main() -> None:
    with one_core():
        whole_fields()
        tiled_fields()
        windows()


if __name__ == "__main__":
    main()
