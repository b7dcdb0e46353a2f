"""Every study in examples/studies runs as it stands."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import fieldarray as fa
from tests.cli.conftest import STUDIES


@pytest.mark.parametrize("file", sorted(STUDIES.glob("*.toml")), ids=lambda file: file.stem)
def test_an_example_study(shell, file):
    written = tomllib.loads(file.read_text("utf-8"))
    shell("generate", str(file), "z.zarr", "--samples", "2")
    z = fa.load("z.zarr").compute()
    assert z.name == written.get("name", "field")
    assert np.isfinite(z).all()
    assert not np.allclose(z[0], z[1])
    made = {output.name for output in Path().glob("z-outputs/*") if output.stat().st_size}
    assert made == {output["file"] for output in written.get("output", ())}
