"""Writing a file so that it is whole or absent."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def check_target(file: Path, *, overwrite: bool) -> None:
    """Refuse a place that cannot be written, or that holds something not to be replaced."""
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Give the name of a file.")
    if file.exists() and not overwrite:
        raise FileExistsError(f"{file} exists. Choose another name, or set the option overwrite.")


@contextmanager
def staged(file: Path, companions: Sequence[Path] = (), *, overwrite: bool) -> Iterator[Path]:
    """Give a path of the same name in a scratch folder, and move its files into place after."""
    targets = [*companions, file]
    for target in targets:
        check_target(target, overwrite=overwrite)
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=file.parent) as scratch:
        yield Path(scratch, file.name).absolute()
        for target in targets:
            check_target(target, overwrite=overwrite)  # another writer may have come meanwhile
        for target in targets:
            Path(scratch, target.name).replace(target)
