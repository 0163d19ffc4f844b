"""Collects the wanted columns from the rows of a text file or a sheet, and leaves out what is plainly not data."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile

from marketsim.errors import InputError
from marketsim.tables.cells import Cell, Row, trimmed
from marketsim.tables.header import Header, Wanted
from marketsim.tables.numerals import is_number

Place = Callable[[int], str]
"""Where the row with a given number is."""


def body(rows: Iterator[Row], header: Header, wanted: Wanted, place: Place) -> Iterator[Row]:
    """The rows below the header, but for empty ones, comments, and the titles and header of a further part."""
    titles = set()
    for number, cells in takewhile(lambda row: row[0] < header.number, rows):
        if _looks_like_data(cells, [header.positions[column] for column in wanted.required]):
            message = "this row looks like data but stands above the header. Move it below, or remove it."
            raise InputError(message, where=place(number))
        titles.add(_outline(cells))
    title_starts = {start for start, _ in titles if start}
    headings = {header.headings[position].casefold() for position in header.positions.values()}
    probe = header.positions[wanted.required[0]]
    held: list[Row] = []
    for row in rows:
        number, cells = row
        first = trimmed(cells[0]) if cells else ""
        if (not first or str(first)[0] == "#") and not any(map(trimmed, cells[1:])):
            continue
        if first in title_starts and _outline(cells) in titles:
            held.append(row)
        elif probe < len(cells) and str(trimmed(cells[probe])).casefold() in headings and not wanted.missing(cells):
            if wanted.header(row, place(number)).positions != header.positions:
                message = "this header differs from the first. Give every part the same columns in the same order."
                raise InputError(message, where=place(number))
            held.clear()
        else:
            yield from held
            held.clear()
            yield row
    yield from held


def collect(rows: Iterable[Row], header: Header) -> tuple[dict[str, list[Cell]], Sequence[int]]:
    """Each wanted column's cells, and each row's number. Equal cells share one object, which saves most memory."""
    columns: dict[str, list[Cell]] = {column: [] for column in header.positions}
    targets = [(position, columns[column].append) for column, position in header.positions.items()]
    width = max(header.positions.values()) + 1
    shared = _Trimmed()
    numbers = array("q")
    for number, cells in rows:
        numbers.append(number)
        padded = cells if len(cells) >= width else [*cells, *[""] * width]
        for position, append in targets:
            append(shared[padded[position]])
    return columns, numbers


class _Trimmed(dict[Cell, Cell]):
    def __missing__(self, cell: Cell) -> Cell:
        self[cell] = result = trimmed(cell)
        return result


def _outline(cells: Sequence[Cell]) -> tuple[Cell, int]:
    """What the titles of files that were joined have in common: their first cell, and how many cells they fill."""
    return trimmed(cells[0]) if cells else "", sum(bool(trimmed(cell)) for cell in cells)


def _looks_like_data(cells: Sequence[Cell], positions: Sequence[int]) -> bool:
    needed = [trimmed(cells[position]) if position < len(cells) else "" for position in positions]
    return all(needed) and any(map(is_number, needed)) and not str(trimmed(cells[0])).startswith("#")
