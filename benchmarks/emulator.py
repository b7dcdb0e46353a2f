"""The emulator: its fit against OpenTURNS, its accuracy, its sampling, and many inputs."""

import functools
from math import comb

import numpy as np
from scipy import stats

import fieldarray as fa
from benchmarks import harness
from fieldarray.simulators import borehole, heston, ishigami, random_designs, run

_PEER_TRAJECTORIES = 25


def main():
    with harness.one_core():
        fitting()
        accuracy()
        sampling()
    many_inputs()


def study(simulator, inputs, points, seed=0):
    """Return 100 trajectories as (x, y), and the same ones on a validation design."""
    x, held_out = random_designs(inputs, 100, points, seed=seed), validation_design(inputs)
    return x, run(simulator, x, seed=seed), held_out, run(simulator, held_out, 100, seed=seed)


def validation_design(inputs):
    return random_designs(inputs, 1, 1000, seed=999)[0]


def relative_errors(fitted, truth):
    return np.mean((np.asarray(fitted) - truth) ** 2, axis=1) / truth.var(axis=1)


def openturns_lars(x, y):
    import openturns as ot

    ot.TBB.Disable()
    uniform = ot.Uniform(-np.pi, np.pi)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * 3)
    terms = ot.FixedStrategy(basis, basis.getEnumerateFunction().getBasisSizeFromTotalDegree(14))
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        x,
        y[:, None],
        ot.JointDistribution([uniform] * 3),
        terms,
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    return algorithm.getResult().getMetaModel()


def timed(function):
    """Call a function once, and return its result and its processor time."""
    results = []
    seconds = harness.seconds(lambda: results.append(function()), repeat=1, warm_up=False)
    return results[0], seconds


def fitting():
    x, y, held_out, truth = study(ishigami, ishigami.inputs, 150)
    few = _PEER_TRAJECTORIES
    openturns_lars(x[0], y[0])
    models, peer = timed(lambda: list(map(openturns_lars, x[:few], y[:few])))
    peer *= len(x) / few
    fitted = [np.ravel(model(held_out)) for model in models]
    rows = [["OpenTURNS, LARS", peer, 1.0, np.median(relative_errors(fitted, truth[:few]))]]
    for method in ("joint", "lars"):

        def fit(count=None, method=method):
            options = {"max_degree": 14, "method": method}
            return fa.Emulator.fit(x[:count], y[:count], ishigami.inputs, **options)

        fit(10)
        emulator, seconds = timed(fit)
        error = np.median(relative_errors(emulator.trajectories(held_out), truth))
        rows.append([f'fieldarray, `method="{method}"`', seconds, peer / seconds, error])
    harness.report(
        "Fitting an emulator",
        "Stochastic Ishigami: 100 trajectories of 150 points, degree 14, one core. Ours is the "
        f"whole fit. OpenTURNS only fits trajectories; its time is that of the first {few}, scaled "
        'to 100. It runs LARS once, where `"lars"` runs it for every degree and q-norm.',
        ["Fit", "Seconds", "Speed-up", "Median relative squared error"],
        rows,
    )


def accuracy():
    published = {
        "Ishigami": (ishigami, 14, {50: 1e-3, 100: 1e-5, 150: 1e-10}),
        "Borehole": (borehole, 6, {20: 1e-3, 30: 1e-7, 60: 1e-10}),
        "Heston": (heston, 7, {50: 0.03, 100: 0.02, 150: 0.006}),
    }
    rows = []
    for name, (simulator, degree, errors) in published.items():
        x, y, held_out, truth = study(simulator, simulator.inputs, max(errors))
        for n, error in errors.items():
            rows.append([name, n, error])
            for method in ("lars", "joint"):
                options = {"max_degree": degree, "method": method}
                emulator = fa.Emulator.fit(x[:, :n], y[:, :n], simulator.inputs, **options)
                rows[-1].append(np.median(relative_errors(emulator.trajectories(held_out), truth)))
    harness.report(
        "Accuracy of an emulator's trajectories",
        "The median over 100 trajectories of the squared error at 1,000 new points, as a share of "
        "the trajectory's variance. Published: the orders in Lüthen, Marelli and Sudret (2022).",
        ["Simulator", "Points each", "Published", '`"lars"`', '`"joint"`'],
        rows,
    )


def sampling():
    rows = []
    for name, simulator in {"Ishigami": ishigami, "Heston": heston}.items():
        x = random_designs(simulator.inputs, 100, 50)
        emulator = fa.Emulator.fit(x, run(simulator, x), simulator.inputs)
        points = fa.Points(validation_design(simulator.inputs))
        left = np.random.default_rng(0).normal(size=(10**4, 1 + emulator.modes))
        right = np.vstack([emulator.mean(points), emulator.eigenfunctions(points)])
        product = harness.seconds(lambda a=left, b=right: a @ b, repeat=7)
        draw = functools.partial(emulator.sample, points, 10**4, seed=0)
        chunks = harness.seconds(lambda draw=draw: draw().persist(), repeat=7)
        whole = harness.seconds(lambda draw=draw: draw().values, repeat=7)
        rows.append([name, emulator.modes, 1e3 * product, chunks / product, whole / product])
    harness.report(
        "Sampling an emulator",
        "10,000 samples at 1,000 points on one core, as a multiple of the bare product of ready "
        "latent variables and ready modes. To return one array, Dask copies the chunks once more.",
        ["Simulator", "Modes", "Matrix product (ms)", "As chunks", "As one array"],
        rows,
    )


def wide_simulator(x, seed):
    a, b = np.random.default_rng(seed).normal(1.0, 0.2, 2)
    return a * np.exp(x @ 0.6 ** np.arange(x.shape[1]) / 2) + b * x[:, -1] * x[:, -2]


def fit_wide(count):
    inputs = {f"x{i}": stats.uniform(-1, 2) for i in range(count)}
    with harness.one_core():
        x, y, held_out, truth = study(wide_simulator, inputs, 200)
        fa.Emulator.fit(x[:10], y[:10], inputs, max_degree=2)
        emulator, seconds = timed(lambda: fa.Emulator.fit(x, y, inputs))
        error = np.median(relative_errors(emulator.trajectories(held_out), truth))
    return len(emulator.terms), seconds, error


def many_inputs():
    rows = []
    for count in (5, 20):
        result, peak = harness.isolated(fit_wide, count)
        rows.append([count, f"{comb(count + 10, 10):,}", *result, peak])
    harness.report(
        "An emulator of many inputs",
        "The default fit (degree 10) to 100 trajectories of 200 points, of an exponential of all "
        "inputs plus a product of two, on one core. Memory is that of the whole process.",
        ["Inputs", "Possible terms", "Terms", "Seconds", "Median relative error", "Peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()
