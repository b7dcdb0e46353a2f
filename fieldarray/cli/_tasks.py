"""Reporting the tasks of whatever Dask computes, under either scheduler."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fieldarray.cli._progress import Report

_PATIENCE = 1.0  # seconds; a shorter computation passes in silence


@contextmanager
def reporting(stage: str, report: Report) -> Iterator[None]:
    """Report each computation that takes a while, as a stage of this name."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None) if "distributed" in sys.modules else None
    with _in_threads(stage, report) if client is None else _on_workers(client, stage, report):
        yield


def _in_threads(stage: str, report: Report) -> Any:
    from dask.callbacks import Callback

    def started(graph: Any, state: dict[str, Any]) -> None:
        state["reported_from"] = time.monotonic() + _PATIENCE

    def finished(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        if time.monotonic() >= state["reported_from"]:
            done = len(state["finished"])
            report(stage, done, done + sum(len(state[k]) for k in ("ready", "waiting", "running")))

    return Callback(start_state=started, posttask=finished)


@contextmanager
def _on_workers(client: Any, stage: str, report: Report) -> Iterator[None]:
    """A client has no callbacks, so watch the futures of each graph that it is given."""
    from types import MethodType

    from distributed import Client, futures_of
    from distributed.diagnostics.progressbar import TextProgressBar

    class Watcher(TextProgressBar):
        def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:  # type: ignore[override]
            if self.elapsed >= _PATIENCE:
                report(stage, all - remaining, all)

        def _draw_stop(self, **_: Any) -> None:
            pass

    def get(self: Client, graph: Any, keys: Any, *, sync: bool = True, **options: Any) -> Any:
        futures = Client.get(self, graph, keys, sync=False, **options)
        if not sync:
            return futures
        Watcher(futures_of(futures))
        return self.gather(futures)

    client.get = MethodType(get, client)  # xarray picks its file locks by the method's owner
    try:
        yield
    finally:
        del client.get
