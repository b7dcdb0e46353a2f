"""Small studies, and ways to look at and damage a store."""

from pathlib import Path

import pytest
import xarray as xr

import fieldarray as fa

FIELD = fa.GaussianField(fa.Exponential(3.0), method="cholesky")
GRID = fa.Grid((6, 5), spacing=0.5)


def study(samples=7, field=FIELD, **options):
    """By default 3 x 2 x 1 chunks, with short ones at the edges."""
    return field.sample(GRID, samples, **{"seed": 1, "chunks": {"sample": 3, "x": 4}} | options)


def snapshot(path):
    """Every file's bytes, and every folder."""
    entries = sorted(Path(path).rglob("*"))
    return {str(p.relative_to(path)): p.is_file() and p.read_bytes() for p in entries}


def inodes(path, folder="field/c"):
    """What tells a file that was written again from one that was left alone."""
    files = [p for p in Path(path, folder).rglob("*") if p.is_file()]
    return {str(p.relative_to(path)): (p.stat().st_ino, p.stat().st_mtime_ns) for p in files}


def flip(path, position=9):
    content = bytearray(Path(path).read_bytes())
    content[position] ^= 1
    Path(path).write_bytes(content)


def stop_after(chunks, error=KeyboardInterrupt):
    def progress(stage, done, total):
        if stage == "writing" and done >= chunks:
            raise error

    return progress


def save_partly(data, path, chunks=5, **options):
    with pytest.raises(KeyboardInterrupt):
        fa.save(data, path, progress=stop_after(chunks), scheduler="synchronous", **options)


def assert_does_not_open(path, storage_options=None):
    with pytest.raises((ValueError, FileNotFoundError), match=r"incomplete|no store"):
        fa.load(path, storage_options=storage_options)
    for url in (path, f"{path}/field"):
        with pytest.raises(FileNotFoundError):
            xr.open_zarr(url, consolidated=False, zarr_format=3, storage_options=storage_options)
