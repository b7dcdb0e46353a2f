"""The types that a study may name: every model, and the values that come from files."""

import functools
import importlib
import importlib.util
import inspect
from pathlib import Path
from typing import Any

from fieldarray.core._checks import instance, suggest
from fieldarray.core._model import KINDS, Model
from fieldarray.core._recipe import Builder
from fieldarray.io._arrays import one_array, open_data, open_stored
from fieldarray.io._mesh import read_mesh
from fieldarray.io.table import read_table

_PACKAGES = (
    *("covariance", "gaussian", "translation", "isde", "potentials", "supports"),
    *("expansions", "emulator", "simulators"),
)


def builders(folder: Path) -> dict[str, Builder]:
    """Return the builder of each type, for a study that lies in ``folder``."""
    for package in _PACKAGES:
        if importlib.util.find_spec(f"fieldarray.{package}"):
            importlib.import_module(f"fieldarray.{package}")
    found: dict[str, Builder] = {}
    for kind, model in KINDS.items():
        if model.__module__.startswith("fieldarray.") and not inspect.isabstract(model):
            found[kind] = _complete(kind, model)
            for name, member in vars(model).items():
                if isinstance(member, classmethod) and not name.startswith("_"):
                    found[f"{kind}.{name}"] = _complete(f"{kind}.{name}", getattr(model, name))
    for reader in (table, mesh, store):
        found[reader.__name__] = _from_file(reader, folder)
    return found


def locate(file: Any, folder: Path) -> Any:
    """Return the place of a file that a study names: relative to the study, or a URL."""
    instance(file, "file", str, "a path in quotes")
    if not file.isprintable():
        raise ValueError(f"The path {file!r} has an escape in it. Write / between its folders.")
    return file if "://" in file else folder / Path(file.replace("\\", "/")).expanduser()


def table(file: Path, *, column: Any = None, **options: Any) -> Any:
    """Return the columns of a table, or the values of one ``column``."""
    options = {"incomplete": "refuse"} | options
    if column is None:
        return read_table(file, **options)
    if "columns" in options or options["incomplete"] == "drop":
        raise ValueError("A single column takes neither columns nor incomplete = 'drop'.")
    return read_table(file, columns=[column], **options).iloc[:, 0].to_numpy()


def mesh(file: Path, *, at: str = "nodes", ndim: int | None = None) -> Any:
    """Return the nodes of a mesh, or the centres of its cells."""
    return read_mesh(file, at=at, ndim=ndim)


def store(file: Path, *, variable: str | None = None, select: Any = None) -> Any:
    """Return a saved model, or an array from a store or a netCDF file."""
    if select is not None:
        instance(select, "select", dict, "a table such as {sample = 0}")
    elif variable is None and isinstance(saved := open_stored(file), Model):
        return saved
    return one_array(open_data(file, variable, select))


def _complete(kind: str, builder: Builder) -> Builder:
    """Make a builder name its unknown and missing keys as a study spells them."""
    parameters = inspect.signature(builder).parameters.values()
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}

    def build(**entries: Any) -> Any:
        for key in entries if len(named) == len(parameters) else ():
            if key not in named:
                raise ValueError(f"{kind} has no key {key!r}. {suggest(key, named)}")
        absent = [key for key, p in named.items() if p.default is p.empty and key not in entries]
        if absent:
            raise ValueError(f"{kind} needs the key {absent[0]!r}.")
        return builder(**entries)

    return build


def _from_file(reader: Builder, folder: Path) -> Builder:
    @functools.wraps(reader)
    def read(file: Any, **options: Any) -> Any:
        try:
            return reader(locate(file, folder), **options)
        except OSError as error:  # only a ValueError is given the path of its key
            raise ValueError(str(error)) from error

    return _complete(reader.__name__, read)
