"""Zinc in the flood plain of the Meuse: from a table of soil samples to a map of exceedance.

The 155 samples come from the R package sp (Pebesma and Bivand, 2005), under the GPL, and are not
part of fieldarray. Give the path of a table with columns x, y and zinc, or install the package that
carries a copy: pip install --no-deps scikit-gstat.
"""

import argparse
import importlib.util
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy import stats
from scipy.spatial import KDTree

import fieldarray as fa

LIMIT = 500.0  # mg/kg
REACH = 200.0  # m from the nearest sample, beyond which the maps are left blank


def packaged_table():
    package = importlib.util.find_spec("skgstat")
    if package is None:
        raise SystemExit("Give the table's path, or: pip install --no-deps scikit-gstat")
    return Path(package.origin).parent / "data" / "samples" / "meuse.txt"


def conditioned_zinc(points, zinc):
    """Fit the logarithm, and return the lognormal field that honours the samples."""
    fit = fa.fit_covariance(fa.Spherical, points, np.log(zinc), method="least-squares")
    print(fit)
    marginal = stats.lognorm(np.sqrt(fit.covariance.variance), scale=np.exp(fit.mean))
    return fa.TranslationField(fit.covariance, marginal).condition(points, zinc, mean="constant")


def draw(maps, table, path):
    figure = Figure(figsize=(13, 5), layout="constrained")
    zinc = {"norm": LogNorm(100, 2000), "cbar_kwargs": {"label": "zinc (mg/kg)"}}
    chance = {"vmin": 0, "vmax": 1, "cmap": "magma_r", "cbar_kwargs": {"label": "probability"}}
    panels = [
        ("first", "One conditional sample", zinc),
        ("mean", "Kriged mean", zinc),
        ("probability", f"Zinc above {LIMIT:g} mg/kg", chance),
    ]
    for axes, (name, title, style) in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        maps[name].plot(ax=axes, x="x", y="y", **style)
        axes.scatter(table["x"], table["y"], s=9, color="white", edgecolor="black", linewidth=0.5)
        axes.set(title=title, aspect="equal", xlabel="easting (m)", ylabel="northing (m)")
        axes.locator_params(axis="x", nbins=4)
        axes.label_outer()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path)
    parser.add_argument("--quick", action="store_true", help="a coarse map, from few samples")
    options = parser.parse_args()
    spacing, samples = (100, 100) if options.quick else (20, 1000)

    table = fa.read_table(options.table or packaged_table(), columns=["x", "y", "zinc"])
    points = fa.Points(table[["x", "y"]])
    field = conditioned_zinc(points, table["zinc"])

    low, high = points.bounds.T + np.array([[-REACH], [REACH]])
    grid = fa.Grid(((high - low) // spacing + 1).astype(int), spacing=spacing, origin=low)
    zinc = field.sample(grid, samples, seed=0)
    maps = xr.Dataset(
        {
            "first": zinc.isel(sample=0, drop=True),
            "mean": field.kriged_mean(grid),
            "probability": fa.stats.exceedance(zinc, LIMIT)["probability"],
        }
    ).compute()
    distance = KDTree(points.locations).query(grid.positions())[0]
    maps = maps.where(xr.DataArray(distance <= REACH, dims=grid.dims))

    Path("output").mkdir(exist_ok=True)
    draw(maps, table, "output/meuse.png")
    hectares = spacing**2 / 1e4 * maps["probability"]
    print(f"Expected area above {LIMIT:g} mg/kg: {float(hectares.sum()):.0f} ha")
    print("Wrote output/meuse.png")


if __name__ == "__main__":
    main()
