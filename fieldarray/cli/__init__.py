"""The command line. Its modules import nothing heavy until a command runs, so help is instant."""

from fieldarray.cli._main import main

__all__ = ["main"]
