"""Results on standard output: aligned text for people, strict JSON for scripts."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import click


def print_json(result: Any) -> None:
    """Print JSON that every parser takes: what is not finite becomes null."""
    click.echo(json.dumps(_plain(result), indent=2, allow_nan=False))


def print_facts(facts: Mapping[str, Any]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"{name:<{width}}  {_text(value)}")


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print records under a header."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([_text(row.get(name, "")) for name in names] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    for label, *cells in lines:
        click.echo("  ".join([label.ljust(first), *map(str.rjust, cells, widths)]))


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {_text(entry)}" for name, entry in value.items())
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, range):
        return {"start": value.start, "stop": value.stop, "step": value.step}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def size_text(nbytes: float) -> str:
    """Return a number of bytes in a unit that suits it."""
    from dask.utils import format_bytes

    return format_bytes(int(nbytes))
