"""Tables of measurements, points and simulator runs, as people save them."""

from fieldarray.io.table._read import read_table

__all__ = ["read_table"]
