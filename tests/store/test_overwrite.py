import pytest
import xarray as xr

import fieldarray as fa
from tests.store.studies import FIELD, inodes, save_partly, snapshot, study


@pytest.mark.parametrize(
    "old",
    [
        lambda path: fa.save(study(20, seed=5).rename("old"), path),
        lambda path: fa.save(study(chunks={"sample": 1}), path),
        lambda path: fa.save(FIELD, path),
        lambda path: save_partly(study(seed=5), path),
        lambda path: path.mkdir(),
    ],
)
def test_nothing_of_the_old_store_remains(path, undisturbed, old):
    old(path)
    fa.save(study(), path, overwrite=True)
    assert snapshot(path) == undisturbed


@pytest.mark.parametrize("overwrite", [False, True])
def test_what_is_not_our_store_is_never_touched(tmp_path, overwrite):
    (tmp_path / "file").write_text("thesis")
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/notes.txt").write_text("notes")
    xr.Dataset({"a": 1}).to_zarr(tmp_path / "zarr", consolidated=False)
    before = snapshot(tmp_path)
    for name in ("file", "folder", "zarr", ""):
        with pytest.raises(FileExistsError, match="never replaced"):
            fa.save(study(), tmp_path / name, overwrite=overwrite)
    assert snapshot(tmp_path) == before


def test_other_files_inside_a_store_are_kept(path):
    fa.save(study(seed=5).rename("old"), path)
    notes = [path / "notes", path / "old/notes"]
    for note in notes:
        note.write_text("mine")
    with pytest.raises(FileExistsError, match="notes is not part of the store"):
        fa.save(study().rename("notes"), path, overwrite=True)
    fa.save(study(), path, overwrite=True)
    assert [note.read_text() for note in notes] == ["mine", "mine"]
    xr.testing.assert_identical(fa.load(path), study())


def test_the_old_store_is_readable_until_the_new_one_is_whole(path, undisturbed):
    fa.save(study(seed=5), path)
    save_partly(study(), path, chunks=8, overwrite=True)
    xr.testing.assert_identical(fa.load(path), study(seed=5))
    xr.testing.assert_identical(xr.open_zarr(path)["field"], study(seed=5))
    staged = inodes(path / "_fieldarray/next")
    fa.save(study(), path, overwrite=True)
    assert len(staged) == 5
    assert staged.items() < inodes(path).items()
    assert snapshot(path) == undisturbed


def test_an_overwrite_that_was_given_up_leaves_no_trace(path, undisturbed):
    fa.save(study(), path)
    save_partly(study(seed=5), path, overwrite=True)
    fa.save(study(), path)
    assert snapshot(path) == undisturbed


def test_a_store_can_be_replaced_by_what_is_computed_from_it(path):
    fa.save(study(), path)
    fa.save(2 * fa.load(path), path, overwrite=True)
    xr.testing.assert_equal(fa.load(path), 2 * study())
