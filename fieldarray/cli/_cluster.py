"""Where the work runs: in threads, in local worker processes, or on a running cluster."""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Cluster:
    workers: int | None
    threads: int | None
    memory_limit: str | None
    scheduler: str | None
    scheduler_file: str | None
    timeout: float

    def __post_init__(self) -> None:
        places = [self.workers, self.scheduler, self.scheduler_file]
        if sum(place is not None for place in places) > 1:
            raise click.UsageError("Give only one of --workers, --scheduler and --scheduler-file.")
        if self.memory_limit and not self.workers:
            raise click.UsageError("--memory-limit applies to local workers: give --workers too.")
        if self.threads and (self.scheduler or self.scheduler_file):
            raise click.UsageError("--threads cannot change a running cluster. Leave it out.")

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make this the place of every computation."""
        import dask

        if self.workers:
            with self._local() as cluster, _client(cluster):
                yield
        elif self.scheduler or self.scheduler_file:
            with self._connect() as client:
                if not client.nthreads():
                    click.echo("Waiting for a worker to join.", err=True)
                    client.wait_for_workers(1)
                yield
        else:
            with dask.config.set({"num_workers": self.threads} if self.threads else {}):
                yield

    def _local(self) -> Any:
        from dask.utils import parse_bytes
        from distributed import LocalCluster

        if self.memory_limit and parse_bytes(self.memory_limit) < 2**28:
            raise ValueError(f"--memory-limit must be 256MiB or more, got {self.memory_limit}.")
        with _children_deaf_to_ctrl_c():
            return LocalCluster(
                n_workers=self.workers,
                threads_per_worker=self.threads or 1,
                memory_limit=self.memory_limit or "auto",
                processes=True,
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                worker_dashboard_address=f"{_LOOPBACK}:0",
                silence_logs=logging.CRITICAL,  # a failure reaches us as an exception
            )

    def _connect(self) -> Any:
        if self.scheduler_file:
            # A job script often starts the scheduler a moment earlier. Dask would wait for ever.
            deadline = time.monotonic() + self.timeout
            while not Path(self.scheduler_file).is_file():
                if time.monotonic() > deadline:
                    raise FileNotFoundError(f"There is no scheduler file {self.scheduler_file}.")
                time.sleep(0.1)
        try:
            return _client(self.scheduler, scheduler_file=self.scheduler_file, timeout=self.timeout)
        except OSError as error:
            raise ConnectionError(
                f"No Dask scheduler answered at {self.scheduler or self.scheduler_file} within "
                f"{self.timeout:g} s. Check the address, or raise --timeout."
            ) from error


def _client(address: Any, **options: Any) -> Any:
    from distributed import Client

    return Client(address, **options)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal, but only we should act: we close the workers."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # started later, it would lift the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
