import os
from contextlib import contextmanager

import dask
import pytest
from hypothesis import settings

# Tests run side by side, so BLAS's own threads would only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def _cluster():
    from distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(host="127.0.0.1", set_as_default=False, **options) as client:
        yield client


@pytest.fixture
def cluster(_cluster):
    """A client with two worker processes on loopback. Pass it as ``scheduler=``."""
    return _cluster


@pytest.fixture
def no_computing():
    """A context in which any Dask computation fails the test."""

    def refuse(*args, **kwargs):
        pytest.fail("A lazy call computed something.")

    @contextmanager
    def context():
        with dask.config.set(scheduler=refuse):
            yield

    return context
