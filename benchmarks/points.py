"""Gaussian fields at scattered points, against GSTools."""

import numpy as np

import fieldarray as fa
from benchmarks.harness import one_core, report, seconds

LENGTH, SIDE, COUNT = 32.0, 1000.0, 10**6


def peer(xy: np.ndarray) -> tuple[float, float]:
    """Return GSTools' time, and the error of the covariance that its waves give."""
    import gstools

    gstools.config.NUM_THREADS = 1
    field = gstools.SRF(gstools.Exponential(dim=2, len_scale=LENGTH), seed=0)
    spent = seconds(lambda: field(xy.T), repeat=1, warm_up=False)
    lags = np.linspace(0, 5 * LENGTH, 500)
    reached = np.cos(np.outer(lags, field.generator._cov_sample[0])).mean(axis=1)
    return spent, float(np.abs(reached - np.exp(-lags / LENGTH)).max())


def main() -> None:
    xy = np.random.default_rng(0).random((COUNT, 2)) * SIDE
    with one_core():
        slow, error = peer(xy)
        rows = [["GSTools, 1,000 modes", slow, f"{error:.1e}", "1x"]]
        for tolerance in (1e-4, 1e-2):
            field = fa.GaussianField(fa.Exponential(LENGTH), tolerance=tolerance)
            own = seconds(lambda field=field: field.sample(fa.Points(xy), seed=0).values)
            error = field.sample(fa.Points(xy)).attrs["error"]
            label = f"fieldarray, tolerance {tolerance:g}"
            rows.append([label, own, f"{error:.1e}", f"{slow / own:.0f}x"])
    report(
        "Scattered points",
        "One exponential field of length 32 at 10⁶ random points of a 1000² square. GSTools' error "
        "is that of the covariance given the waves it drew, along one axis; it averages out over "
        "seeds.",
        ["Generator", "Seconds", "Covariance error", "Faster by"],
        rows,
    )


if __name__ == "__main__":
    main()
