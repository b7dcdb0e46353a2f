"""Splitting text into rows of cells."""

import csv
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator

from fieldarray.io.table._cells import Row, check_cells, is_number, is_word, tidy

_DELIMITERS = ("\t", ";", "|", " ", ",")  # the first wins a tie
_DECLARED = re.compile(r'"?sep=(.)"?$', re.IGNORECASE | re.MULTILINE)
_PROBED_LINES = 200


def split_text(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """Return the rows and the delimiter, which is a space for any run of blanks."""
    if declared := _DECLARED.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    check_cells(text.count("\n"))
    lines = tidy(text).split("\n")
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


def _merit(lines: list[str], delimiter: str) -> tuple[bool, bool, bool, int]:
    """Rank a delimiter by whether it gives numbers, under a header as wide, and then how many."""
    rows = [row.cells for line in lines for row in _rows([line], delimiter)]
    counts = [sum(map(is_number, cells)) for cells in rows]
    data = [cells for cells, count in zip(rows, counts, strict=True) if count]
    if not data:
        return False, False, False, min(map(len, rows), default=0)
    width = statistics.mode(map(len, data))
    words = [cells for cells, count in zip(rows, counts, strict=True) if not count]
    heads = [c for c in words if len(c) - (c[0] == "#") == width and any(map(is_word, c))]
    if width == 1 or delimiter == " ":  # a name with a comma in it is then more likely two names
        heads = [cells for cells in heads if "," not in "".join(cells)]
    # Blanks and commas also occur within cells. The others hardly do, except to align columns.
    sure = delimiter not in " ," and width > 1 and not data[0][0].endswith((",", ";"))
    return True, bool(heads), sure, sum(counts)
