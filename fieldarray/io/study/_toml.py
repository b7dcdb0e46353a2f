"""Reading TOML that a person typed, and writing it for one to edit."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from fieldarray.io._text import Text, decode_text, read_bytes

_MAX_BYTES = 2**20
_MAX_DEPTH = 32

# What a faulty line may show, and the remedy. The first that fits is given.
_SLIPS = {
    "[“”‘’„]": "Use straight quotes.",
    "[\u00a0\u2009\u200b\u202f]": "It holds an invisible or no-break space: type the line again.",
    "[−–]": "Use a plain minus sign.",
    r'"[^"]*\\': "Write a path with / or between 'single quotes'.",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point, and lists in [brackets].",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on both sides of a decimal point.",
    r"(?i)=\s*(true|false|yes|no|on|off)\b": "Write true or false, in small letters.",
    r"=\s*\(": "Write lists in [brackets].",
    r"=\s*[^\W\d]": 'Put text in "quotes".',
    r"^\s*(;|//)": "Start a comment with #.",
    r"^\s*\w+\s*:": "Write key = value.",
    r"\{[^}]*$": "A {table} must stay on one line; or give it a [section] of its own.",
}


def read_toml(file: Path) -> dict[str, Any]:
    """Return the tables of a file, or say which line is wrong and how to write it."""
    data = read_bytes(file, _MAX_BYTES, "Keep long lists of numbers in a table file.")
    text = decode_text(data, file.name)
    try:
        tree = tomllib.loads(unicodedata.normalize("NFC", text.content))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{file.name}: {_explain(str(error), text)}") from None
    except RecursionError:
        tree = None
    if tree is None or _too_deep(tree, _MAX_DEPTH):
        raise ValueError(f"{file.name} nests more than {_MAX_DEPTH} deep, which is the limit.")
    text.warn_if_guessed(repr(tree))
    return tree


def _too_deep(tree: Any, levels: int) -> bool:
    if not isinstance(tree, dict | list):
        return False
    entries = tree.values() if isinstance(tree, dict) else tree
    return levels == 0 or any(_too_deep(entry, levels - 1) for entry in entries)


def _explain(message: str, text: Text) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.content.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line, cause = lines[number - 1], message.partition(" (at ")[0]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        remedy = "It is given twice."
    elif text.guessed and not line.isascii() and not re.search("= *[“‘„]", line):
        remedy = "The file is not Unicode: save it as UTF-8."
    else:
        code = line[:1000].partition(" #")[0]
        remedy = next((fix for slip, fix in _SLIPS.items() if re.search(slip, code)), f"{cause}.")
    return f"Line {number} is not valid TOML: {line.strip()[:60]!r}. {remedy}"


def to_toml(tree: dict[str, Any]) -> str:
    """Write plain keys, then a section for each table. Keys whose value is None are left out."""
    sections = {name: table for name, table in tree.items() if isinstance(table, dict)}
    lines = _entries({key: value for key, value in tree.items() if key not in sections})
    for name, table in sections.items():
        lines += ["", f"[{name}]", *_entries(table)]
    return "\n".join(lines) + "\n"


def _entries(table: dict[str, Any]) -> list[str]:
    return [f"{key} = {_inline(value)}" for key, value in table.items() if value is not None]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_entries(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
