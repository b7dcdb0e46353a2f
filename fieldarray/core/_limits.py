"""The limit on the memory of one task."""

import dask.config
from dask.utils import format_bytes, parse_bytes

_SETTING = "fieldarray.task-memory"
_DEFAULT = "4 GiB"


def check_memory(nbytes: float, what: str, remedy: str) -> None:
    """Refuse, before it is allocated, a piece of work that needs more than one task may use.

    The limit only ever refuses: no value depends on it.
    """
    limit = parse_bytes(dask.config.get(_SETTING, _DEFAULT))
    if nbytes > limit:
        size = format_bytes(int(nbytes)) if nbytes < 2**60 else f"{nbytes:.1e} bytes"
        raise ValueError(
            f"{what} would need about {size} at once, over the limit of {format_bytes(limit)}. "
            f"{remedy} Or raise the limit: dask.config.set({{{_SETTING!r}: ...}})."
        )
