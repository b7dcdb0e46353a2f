"""A writer is stopped before each of its changes to the files in turn, and then run again."""

import itertools
import shutil

import dask
import numpy as np
import pytest
import xarray as xr

import fieldarray as fa
from fieldarray.io.store import _folder
from tests.store.studies import FIELD, snapshot


class Stopped(BaseException):
    pass


def line(samples, seed=0):
    return FIELD.sample(fa.Grid(3), samples, seed=seed, chunks={"sample": 2})


def stopped_states(path, monkeypatch, prepare, write):
    """Leave at the path, one after the other, every state that a write passes through."""

    def counted(function):
        def change(*args):
            if next(changes) == step:
                raise Stopped
            return function(*args)

        return change

    for step in itertools.count():
        shutil.rmtree(path, ignore_errors=True)
        prepare()
        changes = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(_folder, "_rename", counted(_folder._rename))
            patch.setattr(_folder.Folder, "remove", counted(_folder.Folder.remove))
            try:
                write()
            except Stopped:
                pass
            else:
                assert step > 8
                return
        yield


def what_opens(path):
    for read in (fa.load, lambda path: xr.open_zarr(path, chunks=None)["field"]):
        try:
            opened = read(path)
        except (FileNotFoundError, ValueError):
            continue
        yield opened.values


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.parametrize(
    ("old", "options"),
    [(None, {}), ((7, 1), {"overwrite": True}), ((3, 0), {"append": True})],
    ids=["create", "overwrite", "append"],
)
def test_only_whole_stores_open_and_a_rerun_ends_alike(path, tmp_path, monkeypatch, old, options):
    def prepare():
        if old:
            shutil.copytree(tmp_path / "old", path)

    def write():
        fa.save(new, path, **options)

    new, wholes = line(5), []
    if old:
        fa.save(line(*old), tmp_path / "old")
        wholes.append(line(*old).values)
    prepare()
    write()
    expected = snapshot(path)
    wholes.append(fa.load(path).values)
    for _ in stopped_states(path, monkeypatch, prepare, write):
        opened = list(what_opens(path))
        assert all(any(np.array_equal(found, whole) for whole in wholes) for found in opened)
        if "append" in options:
            assert len(opened) == 2
        write()
        assert snapshot(path) == expected


def test_a_store_replaced_from_itself_is_never_lost(path, monkeypatch):
    old = xr.DataArray([1.0, 2.0, 3.0]).chunk(2)

    def write():
        fa.save(2 * fa.load(path), path, overwrite=True)

    for _ in stopped_states(path, monkeypatch, lambda: fa.save(old, path), write):
        assert fa.verify(path, repair=True).ok
        assert fa.load(path).values.tolist() in ([1, 2, 3], [2, 4, 6])
