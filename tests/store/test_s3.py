"""Object stores, on a local S3 server."""

import logging
import secrets

import pytest
import xarray as xr

import fieldarray as fa
from tests.store.studies import FIELD, assert_does_not_open, save_partly, study

server = pytest.importorskip("moto.server")
s3fs = pytest.importorskip("s3fs")


@pytest.fixture(scope="module")
def options():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    moto = server.ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        moto.start()
        options = {
            "endpoint_url": "http://{}:{}".format(*moto.get_host_and_port()),
            "key": "dummy",
            "secret": "dummy",
            "client_kwargs": {"region_name": "us-east-1"},
            "config_kwargs": {"proxies": {}, "s3": {"addressing_style": "path"}},
            "use_listings_cache": False,
        }
        s3fs.S3FileSystem(**options).call_s3("create_bucket", Bucket="studies")
        yield options
        moto.stop()


@pytest.fixture
def s3(options):
    return s3fs.S3FileSystem(**options)


@pytest.fixture
def url():
    return f"s3://studies/{secrets.token_hex(4)}/z.zarr"


def assert_same_files(s3, url, local):
    found = {key.partition("z.zarr/")[2]: s3.cat_file(key) for key in s3.find(url)}
    assert found == {key: content for key, content in local.items() if content}


def test_resume_and_repair(options, s3, url, undisturbed):
    save_partly(study(), url, storage_options=options)
    assert_does_not_open(url, options)
    with pytest.raises(FileExistsError, match="seed=1, not 2"):
        fa.save(study(seed=2), url, storage_options=options)
    fa.save(study(), url, storage_options=options)
    s3.pipe_file(f"{url}/field/c/0/1/0", b"something else")
    assert fa.verify(url, repair=True, storage_options=options).repaired == ("field/c/0/1/0",)
    assert_same_files(s3, url, undisturbed)
    xr.testing.assert_identical(fa.load(url, storage_options=options), study())
    xr.testing.assert_identical(xr.open_zarr(url, storage_options=options)["field"], study())


def test_overwrite_and_append(options, s3, url, undisturbed):
    fa.save(xr.Dataset({"old": 1.0}), url, storage_options=options)
    fa.save(study(3), url, overwrite=True, storage_options=options)
    fa.save(study(7), url, append=True, storage_options=options)
    assert_same_files(s3, url, undisturbed)


def test_other_objects_are_never_touched(options, s3, url):
    s3.pipe_file(f"{url}/notes.txt", b"mine")
    for target in (url, f"{url}/notes.txt"):
        with pytest.raises(FileExistsError, match="never replaced"):
            fa.save(FIELD, target, overwrite=True, storage_options=options)
    assert len(s3.find(url)) == 1


def test_the_newer_of_two_writers_takes_over(options, s3, url, undisturbed):
    def intrude(stage, done, total):
        if done == 5:
            fa.save(study(), url, storage_options=options)

    with pytest.raises(BlockingIOError, match="taken over"):
        fa.save(study(), url, progress=intrude, scheduler="synchronous", storage_options=options)
    assert_same_files(s3, url, undisturbed)


def test_workers_write_to_the_bucket(options, s3, url, undisturbed, cluster):
    def no_metadata_service():
        import os

        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

    cluster.run(no_metadata_service)
    fa.check_cluster(cluster, url, storage_options=options)
    fa.save(study(), url, scheduler=cluster, storage_options=options)
    assert_same_files(s3, url, undisturbed)
