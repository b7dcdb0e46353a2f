"""fieldarray plot."""

from pathlib import Path
from typing import Any

import click

from fieldarray.cli import _options as options
from fieldarray.cli._cluster import Cluster
from fieldarray.cli._progress import progress
from fieldarray.cli._tasks import reporting

KINDS = ("realisation", "marginal", "correlation", "ellipses")


@click.command(short_help="Draw a realisation, a map or a statistic.")
@click.argument("store", metavar="STORE.zarr")
@click.argument("figure", type=click.Path(path_type=Path))
@click.option(
    "--kind", type=click.Choice(KINDS), default=KINDS[0], help="By default, a realisation."
)
@options.select
@options.variable
@click.option("--title", metavar="TEXT", help="In place of the automatic title.")
@click.option(
    "--dpi", type=click.IntRange(10, 1200), default=150, metavar="N", help="By default 150."
)
@options.overwrite
@options.cluster
@options.quiet
def plot(
    store: str,
    figure: Path,
    kind: str,
    select: dict[str, str],
    variable: str | None,
    title: str | None,
    dpi: int,
    overwrite: bool,
    cluster: Cluster,
    quiet: bool,
) -> None:
    """Draw a store into FIGURE (.png, .pdf, .svg or .jpg). Only what is drawn is read.

    \b
      realisation   one sample, or a map of statistics: a curve, an image, a slice or points
      marginal      the histogram of the values
      correlation   the correlation against the lag, along each axis
      ellipses      a field of 2 x 2 matrices

    \b
      fieldarray plot out.zarr third.png --select sample=3
      fieldarray plot out.zarr marginal.pdf --kind marginal
      fieldarray plot maps.nc mean.png --variable mean
    """
    from fieldarray.cli._figures import figure_file
    from fieldarray.io._arrays import one_array, open_data

    array = one_array(open_data(store, variable, select))
    with figure_file(figure, overwrite=overwrite, dpi=dpi) as ax:
        with cluster.running(), progress(quiet) as report, reporting("reading", report):
            draw(array, kind, ax)
        if title is not None:
            ax.set_title(title, parse_math=False)
    click.echo(f"Wrote {figure}")


def draw(array: Any, kind: str, ax: Any) -> None:
    import fieldarray as fa

    getattr(fa.plot, kind)(array, ax=ax)
