"""Splitting text into rows of cells."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator

from fieldarray.io.table._cells import Row, check_cells, is_number, is_word

_DELIMITERS = ("\t", ";", "|", " ", ",")  # the first wins a tie
_DECLARED = re.compile(r'"?sep=(.)"?$', re.IGNORECASE | re.MULTILINE)
_INVISIBLE = re.compile("[\u200b-\u200f\u2060]")
_PROBED_LINES = 200


def split_text(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Return the rows and the delimiter, which is a space for any run of blanks."""
    if declared := _DECLARED.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    check_cells(text.count("\n"))
    lines = (text if text.isascii() else _INVISIBLE.sub("", text)).split("\n")
    if delimiter is None:
        probe = [line[:10_000] for line in itertools.islice(filter(None, lines), _PROBED_LINES)]
        delimiter = max(_DELIMITERS, key=lambda candidate: _merit(probe, candidate))
    if delimiter != " ":
        check_cells(text.count(delimiter))
    return list(_rows(lines, delimiter)), delimiter


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(_blanks(line)) for line in lines)
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    line, count = 1, 0
    try:
        for parts in reader:
            if reader.line_num > line:
                _check_quotes(parts, delimiter, line)
            if any(cells := tuple(map(str.strip, parts))):
                yield Row(line, cells)
            line, count = reader.line_num + 1, count + len(parts)
            check_cells(count)
    except csv.Error:
        raise ValueError(f"Line {line} has an endless cell. Is a quote left open?") from None


def _blanks(line: str) -> list[str]:
    # A no-break space stands between thousands, not between cells.
    return line.split() if line.isascii() else re.findall(r"[^ \t]+", line)


def _check_quotes(parts: list[str], delimiter: str, line: int) -> None:
    """Tell a note of several lines from a stray quote, which swallows the rows after it."""
    for part in parts:
        for inner in part.split("\n")[1:]:
            cells = [cell.strip() for cell in inner.split(delimiter)]
            if len(cells) >= len(parts) and 2 * sum(map(is_number, cells)) >= len(cells):
                raise ValueError(f"Line {line} opens a quote that runs over other rows. Close it.")


def _merit(lines: list[str], delimiter: str) -> tuple[bool, bool, int]:
    """Rank a delimiter: it must give numbers, best under a header as wide, and then the most."""
    rows = [row.cells for line in lines for row in _rows([line], delimiter)]
    counts = [sum(map(is_number, cells)) for cells in rows]
    widths = [len(cells) for cells, count in zip(rows, counts, strict=True) if count]
    if not widths:
        return False, False, min(map(len, rows), default=0)
    width = statistics.mode(widths)
    words = [cells for cells, count in zip(rows, counts, strict=True) if not count]
    if width == 1:  # one name with a comma in it is more likely two names
        words = [cells for cells in words if "," not in cells[0]]
    headed = any(len(cells) - (cells[0] == "#") == width for cells in words if is_word(cells[-1]))
    return True, headed and len(widths) >= len(words) / 2, sum(counts)
