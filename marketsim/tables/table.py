"""A table that has been read, whose columns are taken as text or as numbers."""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np

from marketsim import limits
from marketsim.errors import InputError
from marketsim.model.arrays import Floats
from marketsim.tables import numerals
from marketsim.tables.cells import Cell, Columns, Faulty, Stored
from marketsim.tables.numerals import Mark

_MARK_NAMES = {".": "point", ",": "comma"}


class Table:
    """The data rows of a user's table, counted from 0. Columns go by the names that ``read_table`` was given."""

    def __init__(self, columns: Columns, decimal: Mark | None, numeric: Sequence[str]) -> None:
        self.ignored: tuple[str, ...] = columns.ignored
        """The headings of the columns that were not asked for."""
        self._columns = columns
        self._cells = columns.cells
        self._decimal = decimal
        self._numeric = [column for column in numeric if self.has(column)]
        self._evidence: dict[str, dict[Mark, str]] = {}
        self._spellings: dict[str, str] = {}

    def __len__(self) -> int:
        return len(next(iter(self._cells.values())))

    def has(self, column: str) -> bool:
        """Whether an optional column is there."""
        return column in self._cells

    def text(self, column: str, *, empty: str | None = None) -> list[str]:
        """The cells as typed, less outer spaces. An empty cell is an error, unless ``empty`` gives a text for it.

        Unicode has two ways to write a letter such as ñ. Texts that differ only so are all given as the first of them.
        """
        texts = {}
        for cell in dict.fromkeys(self._cells[column]):
            text = self._text(cell, column) or empty
            if text is None:
                raise self._fault(cell, column, "the cell is empty. Fill it in, or remove the row.")
            texts[cell] = self._spellings.setdefault(unicodedata.normalize("NFC", text), text)
        return list(map(texts.__getitem__, self._cells[column]))

    def numbers(self, column: str, *, empty: float | None = None) -> Floats:
        """The cells as finite numbers. An empty cell is an error, unless ``empty`` gives a value for it."""
        cells = self._cells[column]
        mark = self._decimal or self._implied_mark(column)
        values = {
            cell: empty if cell == "" and empty is not None else self._number(cell, column, mark)
            for cell in dict.fromkeys(cells)
        }
        signs = {numerals.currency(cell): cell for cell in values if isinstance(cell, str)}
        if len(priced := [cell for sign, cell in signs.items() if sign]) > 1:
            raise self._fault(priced[1], column, f"{priced[1]!r} and {priced[0]!r} differ in currency. Use one.")
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

    def error(self, row: int, column: str, message: str) -> InputError:
        """An error that names the file and the cell, for the caller to raise."""
        return InputError(message, where=self._columns.place(row, column))

    def _fault(self, cell: Cell, column: str, message: str) -> InputError:
        return self.error(self._cells[column].index(cell), column, message)

    def _text(self, cell: Cell, column: str) -> str:
        if isinstance(cell, Faulty):
            raise self._fault(cell, column, cell.message)
        return cell.text if isinstance(cell, Stored) else cell

    def _number(self, cell: Cell, column: str, mark: Mark | None) -> float:
        text = self._text(cell, column)
        value = cell.value if isinstance(cell, Stored) else self._parse(text, column, mark)
        if math.isnan(value):
            raise self._fault(cell, column, f"{text!r} is not a number. Give one.")
        if abs(value) > limits.MAGNITUDE:
            raise self._fault(
                cell, column, f"{value:g} is beyond the limit of {limits.MAGNITUDE:g}. Use a larger unit."
            )
        return value + 0.0

    def _parse(self, text: str, column: str, mark: Mark | None) -> float:
        if not text:
            raise self._fault(text, column, "the cell is empty. Give a number, or remove the row.")
        value = numerals.parse(text, mark or ".")
        if value is None:
            if mark and numerals.is_number(text):
                fault = f"is not a number with a decimal {_MARK_NAMES[mark]}. Correct it, or the option `decimal`."
            else:
                fault = "is not a number. Give one, with no unit."
            raise self._fault(text, column, f"{text[:60]!r} {fault}")
        settled = mark or (self._columns.comma_separated and "," not in text)
        if not settled and (other := numerals.parse(text, ",")) != value:
            raise self._fault(
                text,
                column,
                f"{text!r} is {value:.15g} with a decimal point and {other:.15g} with a decimal comma, and no other "
                "cell says which. Give the option `decimal` beside `file`, as in {file: ..., decimal: '.'} or "
                "{file: ..., decimal: ','}.",
            )
        return value

    def _implied_mark(self, column: str) -> Mark | None:
        """The decimal mark that some cell of the numeric columns needs. They must not need both."""
        first: dict[Mark, tuple[str, str]] = {}
        for name in dict.fromkeys([*self._numeric, column]):
            for mark, cell in self._evidence_in(name).items():
                first.setdefault(mark, (name, cell))
        if len(first) > 1:
            (mark, (name, cell)), (other_mark, (other_name, other_cell)) = first.items()
            place = self._columns.place(self._cells[name].index(cell), name)
            raise self._fault(
                other_cell,
                other_name,
                f"{other_cell!r} has a decimal {_MARK_NAMES[other_mark]}, but {cell!r} ({place}) has a decimal "
                f"{_MARK_NAMES[mark]}. Use one mark throughout.",
            )
        return next(iter(first), None)

    def _evidence_in(self, column: str) -> dict[Mark, str]:
        if column not in self._evidence:
            found = self._evidence[column] = {}
            for cell in dict.fromkeys(self._cells[column]):
                if isinstance(cell, str) and (mark := numerals.implied_mark(cell)):
                    found.setdefault(mark, cell)
        return self._evidence[column]
