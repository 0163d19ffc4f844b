"""Finds the row that names the columns, however it spells them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from marketsim.errors import InputError
from marketsim.tables.cells import Cell, Row
from marketsim.text import some

TITLE_ROWS = 200
"""How many rows may stand above the header."""

_LONGEST_HEADING = 200
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]\s*$")


@dataclass(frozen=True)
class Header:
    """A row of headings, and the position of each wanted column in it."""

    number: int
    headings: tuple[str, ...]
    positions: dict[str, int]

    @property
    def ignored(self) -> tuple[str, ...]:
        """The headings of the columns that nobody asked for."""
        used = set(self.positions.values())
        return tuple(heading for position, heading in enumerate(self.headings) if heading and position not in used)


class Wanted:
    """The columns that a market asks for."""

    def __init__(
        self, required: Sequence[str], optional: Sequence[str], spellings: Mapping[str, Sequence[str]]
    ) -> None:
        self.required = tuple(required)
        self.optional = tuple(optional)
        self._columns = {
            _folded(spelling): column
            for column in (*required, *optional)
            for spelling in (column, *spellings.get(column, ()))
        }

    def matches(self, cells: Sequence[Cell]) -> dict[str, list[int]]:
        """Where each column is named. A heading with a unit, as in 'Price (EUR)', yields to one without."""
        exact: dict[str, list[int]] = {}
        with_unit: dict[str, list[int]] = {}
        for position, cell in enumerate(cells):
            if isinstance(cell, str) and 0 < len(cell) <= _LONGEST_HEADING:
                if column := self._columns.get(_folded(cell)):
                    exact.setdefault(column, []).append(position)
                elif column := self._columns.get(_folded(_UNIT.sub("", cell))):
                    with_unit.setdefault(column, []).append(position)
        return with_unit | exact

    def missing(self, cells: Sequence[Cell]) -> list[str]:
        """The required columns that a row does not name."""
        found = self.matches(cells)
        return [column for column in self.required if column not in found]

    def header(self, row: Row, where: str) -> Header:
        """The header that a row is. Raises if it lacks, repeats or seems to misspell a column."""
        number, cells = row
        headings = tuple(cell.strip() if isinstance(cell, str) else "" for cell in cells)
        found = self.matches(cells)
        header = Header(number, headings, {column: positions[0] for column, positions in found.items()})
        for column, positions in found.items():
            if len(positions) > 1:
                raise InputError(f"the column {column!r} is there more than once. Keep one.", where=where)
        for column in (*self.required, *self.optional):
            if column not in found and (near := _near_miss(column, header.ignored)):
                fix = "Rename it." if column in self.required else "Correct it, or else give it quite another name."
                raise InputError(f"the column {near!r} looks like a misspelt {column!r}. {fix}", where=where)
        if missing := self.missing(cells):
            seen = some([repr(heading[:40]) for heading in headings if heading], 8) or "no headings"
            needed = some(self.required, len(self.required))
            message = f"there is no column {missing[0]!r}. The table needs {needed}, and this row has {seen}."
            raise InputError(message, where=where)
        return header

    def likeliest(self, rows: Iterable[Row]) -> tuple[int, Row] | None:
        """The first row that lacks the fewest required columns, and how many it lacks."""
        best = None
        for row in rows:
            if any(row[1]):
                lacking = len(self.missing(row[1]))
                if best is None or lacking < best[0]:
                    best = lacking, row
                if not lacking:
                    break
        return best


def _folded(heading: str) -> str:
    """A heading without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading))).casefold()


def _near_miss(column: str, headings: Iterable[str]) -> str | None:
    """A heading that is the column's name cut short, jumbled or nearly right."""
    name = _folded(column)
    for heading in headings:
        given = _folded(heading[:_LONGEST_HEADING])
        shortened = len(given) >= 4 and name.startswith(given)
        if shortened or sorted(given) == sorted(name) or difflib.get_close_matches(name, [given], cutoff=0.85):
            return heading
    return None
