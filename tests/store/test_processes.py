"""Real kills, a real Ctrl-C and a real full disk each end, after a rerun, in the same bytes."""

import errno
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fieldarray as fa
from tests.store.studies import assert_does_not_open, snapshot, study


def signal_writer(path, moment, number):
    command = [sys.executable, "-m", "tests.store.writer", path, moment]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as writer:
        try:
            assert writer.stdout.readline() == "now\n", writer.stderr.read()
            with pytest.raises(BlockingIOError):
                fa.save(study(), path)
            writer.send_signal(number)
            assert writer.wait(120) == -number
        finally:
            writer.kill()


def test_a_writer_is_killed_again_and_again(path, undisturbed):
    for moment in ("manifest.json", "field/c/1/0/0", "field/zarr.json"):
        signal_writer(path, moment, signal.SIGKILL)
        assert any(path.glob("_fieldarray/writer-*/*"))  # the file that was on its way
        assert_does_not_open(path)
    fa.save(study(), path)
    assert snapshot(path) == undisturbed


def test_ctrl_c(path, undisturbed):
    signal_writer(path, "field/c/1/0/0", signal.SIGINT)
    assert_does_not_open(path)
    fa.save(study(), path)
    assert snapshot(path) == undisturbed


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip("Mounting a small file system needs root on Linux.")
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", disk]).returncode:
        pytest.skip("File systems cannot be mounted here.")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_the_disk_fills_up(small_disk, undisturbed):
    path, other = small_disk / "z.zarr", small_disk / "other"

    def fill_disk(stage, done, total):
        if done == 5:
            with pytest.raises(OSError, match="No space"):
                other.write_bytes(bytes(2**20))

    with pytest.raises(OSError, match=r"No space .* run the same again") as caught:
        fa.save(study(), path, progress=fill_disk, scheduler="synchronous")
    assert caught.value.errno == errno.ENOSPC
    assert_does_not_open(path)
    other.unlink()
    fa.save(study(), path)
    assert snapshot(path) == undisturbed


def test_the_system_cuts_a_write_short(path, undisturbed):
    """The same without root: a limit on the size of files stops a chunk in the middle."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def limit(stage, done, total):
        if done == 5:
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))

    try:
        with pytest.raises(OSError, match="run the same again"):
            fa.save(study(), path, progress=limit, scheduler="synchronous")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_does_not_open(path)
    assert not fa.verify(path).corrupt
    fa.save(study(), path)
    assert snapshot(path) == undisturbed
