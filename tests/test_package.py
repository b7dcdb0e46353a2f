"""The shape of the package: its public names, its imports, and what importing it loads."""

import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import fieldarray as fa

SOURCE = Path(fa.__file__).parent
# A package imports only from those before it.
LAYERS = (
    *("core", "covariance", "gaussian", "translation", "isde", "potentials", "supports"),
    *("expansions", "emulator", "simulators", "quadrature", "stats", "io", "plot", "cli"),
)
MODULES = [name for name in fa.__all__ if name in LAYERS]


def public():
    for name in fa.__all__:
        member = getattr(fa, name)
        if name in MODULES:
            yield from ((f"{name}.{inner}", getattr(member, inner)) for inner in member.__all__)
        else:
            yield name, member


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, layer, *_ = f"{prefix}{alias.name}.".split(".")
                if top == "fieldarray" and layer in LAYERS:
                    yield layer


def fresh(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True, cwd=SOURCE.parent)


def test_imports_point_one_way():
    wrong = []
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        if not own.startswith("_"):
            later = LAYERS[LAYERS.index(own) + 1 :]
            wrong += [(path.name, layer) for layer in imported_layers(path) if layer in later]
    assert wrong == []


def test_the_top_level_offers_every_name_of_the_packages():
    packages = set(LAYERS) - {*MODULES, "cli"}
    offered = [importlib.import_module(f"fieldarray.{name}").__all__ for name in packages]
    assert sorted(fa.__all__) == sorted([*MODULES, *(name for names in offered for name in names)])


def test_every_public_name_and_method_has_a_docstring():
    bare = []
    for name, member in public():
        parts = inspect.getmembers(member, callable) if inspect.isclass(member) else []
        ours = [(f"{name}.{key}", part) for key, part in parts if not key.startswith("_")]
        bare += [key for key, part in [(name, member), *ours] if not inspect.getdoc(part)]
    assert bare == []


def test_a_slip_in_a_name_gets_a_suggestion():
    with pytest.raises(AttributeError, match="Did you mean 'Exponential'"):
        fa.Exponental  # noqa: B018


def test_importing_loads_nothing_heavy():
    loaded = fresh("import sys, fieldarray as fa; print(fa.__name__, *sys.modules)").split()
    assert {"numpy", "xarray", "dask"}.isdisjoint(loaded)


def test_describing_fields_loads_no_compiler_and_no_plotting():
    code = "import sys, fieldarray as fa; fa.GaussianField(fa.Exponential(8)); print(*sys.modules)"
    heavy = {"numba", "scipy.stats", "matplotlib", "zarr", "distributed", "sklearn", "pydantic"}
    assert heavy.isdisjoint(fresh(code).split())


@pytest.mark.parametrize(
    "start", ["import xarray, fieldarray", "import fieldarray; fieldarray.Grid"]
)
def test_the_accessor_is_registered(start):
    assert fresh(f"{start}; import xarray; print(hasattr(xarray.DataArray, 'fa'))") == "True\n"
