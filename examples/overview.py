"""The README's picture: a Gaussian, a conditioned lognormal and a matrix-valued field."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import fieldarray as fa


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use a coarse lattice")
    side = 32 if parser.parse_args().quick else 256
    grid = fa.Grid((side, side), spacing=100 / side)
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.7), layout="constrained")

    z = fa.GaussianField(fa.Exponential((30.0, 8.0), angle_deg=25)).sample(grid, seed=1)
    fa.plot.realisation(z, ax=axes[0])

    wells = np.array([[20.0, 25.0], [75.0, 30.0], [45.0, 70.0], [85.0, 80.0]])
    field = fa.TranslationField(fa.Matern(9.0), stats.lognorm(0.6))
    k = field.condition(wells, [4.0, 0.3, 3.5, 0.5]).sample(grid, seed=2)
    fa.plot.realisation(k, ax=axes[1], cmap="magma")
    axes[1].scatter(*wells.T, facecolors="none", edgecolors="cyan", s=70)

    law = fa.potentials.PositiveDefinite(size=2, dispersion=0.6)
    lattice = fa.Grid((20, 20), spacing=5.0)
    g = fa.ISDEField(fa.SquaredExponential(15.0), law, damping=10.0).sample(lattice, seed=3)
    fa.plot.ellipses(g, ax=axes[2])

    titles = ("Gaussian", "Lognormal, given four measurements", "Positive-definite matrices")
    for ax, title, array in zip(axes, titles, (z, k, g), strict=True):
        ax.set(title=title, xlabel="", ylabel="", xticks=[], yticks=[])
        print(f"{title}: method {array.attrs['method']}, error {array.attrs['error']:.1e}")
    Path("output").mkdir(exist_ok=True)
    figure.savefig("output/overview.png", dpi=90)


if __name__ == "__main__":
    main()
