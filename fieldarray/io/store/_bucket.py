"""A store in an object store, through fsspec.

Objects appear whole, but there are no locks: the newest writer puts its token in one object, and
every change looks there first.
"""

import math
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self

import numpy as np

from fieldarray.io.store._files import OWN, Bytes, Files


class Bucket(Files):
    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        from fsspec.core import url_to_fs

        self.url = url.rstrip("/")
        try:
            # A cached listing would hide what the workers write.
            self._system, self._root = url_to_fs(
                self.url, **{**options, "use_listings_cache": False}
            )
        except ImportError as error:
            hint = " Run: pip install 'fieldarray[s3]'" if url.startswith("s3") else ""
            raise ImportError(f"Cannot open {url}. {error}.{hint}") from None

    def _path(self, key: str) -> str:
        return f"{self._root}/{self.prefix}{key}".rstrip("/")

    @property
    def _turn(self) -> str:
        return f"{self._root}/{OWN}/writer"

    @contextmanager
    def writing(self) -> Iterator[Self]:
        writer = self._with(token=secrets.token_hex(8))
        self._system.pipe_file(self._turn, writer.token.encode())
        try:
            yield writer
        finally:
            if writer.has_turn():
                self._system.rm_file(self._turn)

    @contextmanager
    def marked(self) -> Iterator[Callable[[], bool]]:
        mark = f"{self._root}/{OWN}/mark-{secrets.token_hex(8)}"
        self._system.pipe_file(mark, b"")
        try:
            yield lambda: self._system.isfile(mark)
        finally:
            self._system.rm_file(mark)

    def has_turn(self) -> bool:
        try:
            return self._system.cat_file(self._turn) == self.token.encode()
        except FileNotFoundError:
            return False

    def exists(self, key: str) -> bool:
        return self._system.isfile(self._path(key))

    def names(self) -> set[str]:
        try:
            entries = self._system.ls(self._path(""), detail=False)
        except FileNotFoundError:
            return set()
        # Some clients mark a folder with an empty object whose name ends in a slash.
        found = (entry.rstrip("/") for entry in entries if entry != f"{self._path('')}/")
        return {entry.rpartition("/")[2] for entry in found}

    def keys(self, folder: str) -> Iterator[str]:
        top = self._path(folder)
        return (folder + path.removeprefix(top) for path in self._system.find(top))

    def read(self, key: str) -> Bytes | None:
        try:
            return np.frombuffer(self._system.cat_file(self._path(key)), np.uint8).copy()
        except FileNotFoundError:
            return None

    def write(self, key: str, *parts: bytes | Bytes) -> None:
        content = b"".join(parts)  # type: ignore[arg-type]
        self.require_turn()
        self._system.pipe_file(self._path(key), content)

    def create(self, key: str, content: bytes) -> None:
        self.require_turn()
        try:
            self._system.pipe_file(self._path(key), content, mode="create")
        except FileExistsError:
            raise BlockingIOError(
                f"Another process has just begun to write to {self}. Choose another path."
            ) from None

    def remove(self, key: str) -> None:
        paths = self._system.find(self._path(key))
        self.require_turn()
        if paths:
            with suppress(FileNotFoundError):
                self._system.rm(paths)

    def move(self, source: str, target: str) -> None:
        keys = list(self.keys(source))
        for start in range(0, len(keys), 256):
            some = keys[start : start + 256]
            sources = [self._path(key) for key in some]
            self.require_turn()
            self._system.copy(sources, [self._path(target + k.removeprefix(source)) for k in some])
            self._system.rm(sources)

    def flush(self, key: str) -> None:
        """An object is durable once it is written."""

    def free_bytes(self) -> float:
        return math.inf
