"""What the text of one cell means."""

import re
import unicodedata
from typing import NamedTuple

MAX_BYTES = 2**28
MAX_CELLS = 20_000_000
TOO_LARGE = "Read it with pandas, and pass the arrays."

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "null", "none", "nil"}
    | {"nd", "n.d.", "missing", "\\n", "-", "--", "–", "—", ".", "?"}
)
_GAPS = " '’\u00a0\u2009\u202f"  # between thousands, whichever the decimal mark
_PLAIN = str.maketrans({"−": "-", "–": "-", "d": "e", "D": "e"} | dict.fromkeys(_GAPS))
# East Asian keyboards type these.
_NARROW = str.maketrans("０１２３４５６７８９．＋－", "0123456789.+-")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GAPS}][0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return re.compile(rf"[-+−–]?(?:{digits}(?:[ed][-+−]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Row(NamedTuple):
    """The trimmed cells of a line that is not empty."""

    line: int
    cells: tuple[str, ...]


def tidy(text: str) -> str:
    """Give one spelling to text that looks the same: no invisible marks, and composed accents."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060]", "", text))


def is_missing(cell: str) -> bool:
    """Recognise the ways in which people and programs write that there is no value."""
    return cell.lower() in _MISSING


def decimal_marks(cell: str) -> str:
    """Return the decimal marks with which a cell is a number: none, one, or both."""
    cell = cell if cell.isascii() else cell.translate(_NARROW)
    return "".join(mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(decimal_marks(cell))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def to_number(cell: str, mark: str) -> float | None:
    """Return a cell's value with the given decimal mark, or None if it is no number."""
    cell = cell if cell.isascii() else cell.translate(_NARROW)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(cell.translate(_PLAIN).replace("," if mark == "." else ".", "").replace(",", "."))


def check_cells(count: int) -> None:
    """Refuse a table with too many cells."""
    if count > MAX_CELLS:
        raise ValueError(f"It has more than {MAX_CELLS:,} cells, which is the limit. {TOO_LARGE}")
