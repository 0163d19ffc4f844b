"""Numbers as people write them, and the decimal mark that a table's cells imply.

A cell is read under both marks. One that is a number under only one of them, such as 12,5 or 1,234.5, is evidence
for that mark. One that gives two different numbers, such as 1.500, needs evidence from another cell.
"""

import re
from typing import Literal

from marketsim.tables.cells import Cell, Stored

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")

_LONGEST = 400
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"} | dict.fromkeys("\xa0\u2007\u2009\u202f", " "))
_CURRENCY = re.compile(r"^(?P<sign>[-+(]?)[€$£¥] ?| ?[€$£¥]$")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    fraction = rf"(?:[{decimal}]\d*)?"
    plain = rf"(?:\d+{fraction}|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped}|{lakhs}){fraction})", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def parse(text: str, mark: Mark) -> float | None:
    """The number that a text is with this decimal mark, or None."""
    if len(text) > _LONGEST:
        return None
    text = _CURRENCY.sub(r"\g<sign>", text.translate(_PLAIN_SIGNS), count=1)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    exponent = ""
    if text.endswith("%") and "e" not in text.lower():
        text, exponent = text[:-1].rstrip(), "e-2"
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(text.translate(_TO_PYTHON[mark]) + exponent)


def implied_mark(text: str) -> Mark | None:
    """The decimal mark without which a text is no number."""
    if "." not in text and "," not in text:
        return None
    marks = [mark for mark in MARKS if parse(text, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def currency(text: str) -> str | None:
    """The currency sign in a number, if it has one."""
    return next((sign for sign in "€$£¥" if sign in text), None)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if isinstance(cell, str):
        return any(parse(cell, mark) is not None for mark in MARKS)
    return isinstance(cell, Stored)
