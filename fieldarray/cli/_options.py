"""The options that several commands share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from fieldarray.cli._cluster import Cluster

Decorator = Callable[[Callable[..., Any]], Any]

COUNT = click.IntRange(min=1)

as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace what is there, once the new one is whole."
)
seed = click.option(
    "--seed", type=click.IntRange(min=0), metavar="N", help="The seed of the random numbers."
)
variable = click.option("--variable", metavar="NAME", help="The variable, if there are several.")


def _choices(_: click.Context, option: click.Parameter, given: Sequence[str]) -> dict[str, str]:
    return assignments(given, option.metavar or "")


select = click.option(
    "-s",
    "--select",
    metavar="DIM=LABEL",
    multiple=True,
    callback=_choices,
    help="Take a part, by coordinates: sample=3, sample=0,5,9 or x=10:20 (both ends included). "
    "Repeat it for more dimensions.",
)


def assignments(given: Sequence[str], form: str) -> dict[str, str]:
    """Turn words of the form name=value into a dict."""
    found: dict[str, str] = {}
    for word in given:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise click.BadParameter(f"Write {form}, not {word!r}.")
        if name in found:
            raise click.BadParameter(f"{name} is given twice.")
        found[name] = value
    return found


def _gathered(
    name: str, build: Callable[..., Any], options: dict[str, dict[str, Any]]
) -> Decorator:
    """Add several options to a command, which receives them built into one argument."""

    def decorate(command: Callable[..., Any]) -> Any:
        @functools.wraps(command)
        def gathering(**arguments: Any) -> Any:
            parts = {key: arguments.pop(key) for key in options}
            return command(**arguments, **{name: build(**parts)})

        for key, settings in reversed(options.items()):
            click.option(f"--{key.replace('_', '-')}", **settings)(gathering)
        return gathering

    return decorate


cluster = _gathered(
    "cluster",
    Cluster,
    {
        "workers": {
            "type": COUNT,
            "metavar": "N",
            "help": "Start N worker processes on this machine. By default, threads do the work.",
        },
        "threads": {
            "type": COUNT,
            "metavar": "N",
            "help": "The number of threads: by default one a core, or one in each worker.",
        },
        "memory_limit": {"metavar": "SIZE", "help": "The memory of each worker, such as 4GiB."},
        "scheduler": {
            "metavar": "ADDRESS",
            "help": "Use the running Dask cluster there, such as tcp://head:8786.",
        },
        "scheduler_file": {
            "metavar": "FILE",
            "help": "Use the running Dask cluster whose scheduler wrote this file.",
        },
        "timeout": {
            "type": click.FloatRange(0, min_open=True),
            "default": 30.0,
            "metavar": "SECONDS",
            "help": "How long to wait for that scheduler; by default 30.",
        },
    },
)

table = _gathered(
    "reading",
    dict,
    {
        "incomplete": {
            "type": click.Choice(["refuse", "drop"]),
            "default": "refuse",
            "help": "What to do if rows lack a value; by default, refuse the table.",
        },
        "missing": {
            "metavar": "TEXT",
            "multiple": True,
            "help": "A further cell that means no value, such as -9999.",
        },
        "header": {
            "type": click.IntRange(min=0),
            "metavar": "LINE",
            "help": "The line with the names, or 0 for none.",
        },
        "sheet": {"metavar": "NAME", "help": "The sheet of a workbook."},
        "delimiter": {"metavar": "CHAR", "help": "The delimiter, if it is in doubt."},
        "decimal": {"type": click.Choice(".,"), "help": "The decimal mark, if it is in doubt."},
        "encoding": {"metavar": "NAME", "help": "The code page of a file that is not Unicode."},
    },
)
