"""What each file format hands to the reader."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from marketsim.errors import TooLargeError

ROWS = 10_000_000
UNPACKED_BYTES = 1 << 30
"""The size to which a workbook or a Parquet file may unpack."""

_BLANKS = " \t\n\r\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u2060\u3000\ufeff"


class Stored(NamedTuple):
    """A number that the file holds as a number, and the text that stands for it if it is a name."""

    value: float
    text: str


class Faulty(NamedTuple):
    """A cell without a usable value. That is an error only if the cell is needed."""

    message: str


Cell = str | Stored | Faulty
Row = tuple[int, Sequence[Cell]]
"""The number by which the user finds a row, and its cells."""


@dataclass(frozen=True)
class Columns:
    """The columns that were asked for and found, with trimmed cells."""

    cells: dict[str, list[Cell]]
    ignored: tuple[str, ...]
    """The headings of the others."""
    place: Callable[[int, str], str]
    """Where a row, counted from 0, and a column are in the file."""
    comma_separated: bool = False


def trimmed(cell: Cell) -> Cell:
    """A cell without the spaces around its text, invisible ones included."""
    return cell.strip(_BLANKS) if isinstance(cell, str) else cell


def check_rows(rows: int, label: str) -> None:
    """Refuse a table that is too long."""
    if rows > ROWS:
        raise TooLargeError(f"the table has more than the limit of {ROWS:,} rows. Use a part of it.", where=label)


def check_unpacked(size: int, label: str) -> None:
    """Refuse a compressed file that would unpack to too much."""
    if size > UNPACKED_BYTES:
        message = f"the file unpacks to more than the limit of {UNPACKED_BYTES >> 20:,} MiB. Use a smaller one."
        raise TooLargeError(message, where=label)
