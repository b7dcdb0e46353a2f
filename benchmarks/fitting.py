"""From measurements to a model: variograms against GSTools, likelihoods against scikit-learn."""

import gstools
import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import fieldarray as fa
from benchmarks.harness import one_core, report, seconds

TRUTH = fa.GaussianField(fa.Matern(0.1) + fa.Nugget(0.1))


def measurements(count):
    points = np.random.default_rng(0).random((count, 2))
    return points, TRUTH.sample(points, seed=0).values[0]


def compare(ours, theirs):
    """Return our seconds, the peer's as a multiple of them, and the gap between the results."""
    results = {}
    time = seconds(lambda: results.update(ours=ours()), repeat=1)
    peer = seconds(lambda: results.update(theirs=theirs()), repeat=1, warm_up=False)
    return [time, peer / time, f"{np.abs(results['ours'] - results['theirs']).max():.0e}"]


def variogram(count):
    (x, y), edges = measurements(count), np.linspace(0, 0.45, 16)
    return compare(
        lambda: fa.empirical_variogram(x, y, bins=edges)["semivariance"].values,
        lambda: gstools.vario_estimate(x.T, y, edges)[1],
    )


def likelihood(count, nu):
    x, y = measurements(count)
    peer = GaussianProcessRegressor(1.0 * kernels.Matern(0.2, nu=nu) + kernels.WhiteKernel(0.2))
    return compare(
        lambda: fa.fit_covariance(fa.Matern, x, y, mean=0.0, fixed={"nu": nu}).log_likelihood,
        lambda: peer.fit(x, y).log_marginal_likelihood_value_,
    )


def main():
    with one_core():
        rows = [["variogram, 10,000 points", "GSTools", *variogram(10_000)]]
        for nu in (1.5, 1.2):
            rows.append([f"likelihood, 600 points, ν = {nu}", "scikit-learn", *likelihood(600, nu)])
    report(
        "Fitting covariances",
        "Scattered points in a square, with a Matérn covariance and a nugget. The variogram has 15 "
        "bins. The fits find a length, a variance and a nugget; scikit-learn is started within a "
        "factor of two of the truth, and fieldarray searches for its own start. The gap is in the "
        "semivariance, or in the greatest log-likelihood.",
        ["task", "peer", "seconds", "times faster", "gap"],
        rows,
    )


if __name__ == "__main__":
    main()
