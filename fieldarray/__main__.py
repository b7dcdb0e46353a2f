"""``python -m fieldarray`` is the same as ``fieldarray``."""

from fieldarray.cli import main

if __name__ == "__main__":
    main(prog_name="fieldarray")
