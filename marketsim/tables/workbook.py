"""Excel workbooks. A formula counts as the result that was saved with it, and is never worked out."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from marketsim.errors import InputError, TooLargeError, unknown
from marketsim.tables.cells import Cell, Columns, Faulty, Row, Stored, check_unpacked
from marketsim.tables.header import TITLE_ROWS, Wanted
from marketsim.tables.rows import body, collect
from marketsim.tables.source import TableFile
from marketsim.text import some

SHEET_CELLS = 50_000_000
"""Each row counts up to its last cell, and an empty row as one."""

_CONTENTS = "xl/workbook.xml"
_PADDED = re.compile(r"(0+)(?:\.(0+))?")
"""The number formats that show 7 as 007, or 1.5 as 1.50."""
_NO_RESULT = Faulty("the formula has no saved result. Open the workbook in a spreadsheet, recalculate and save it.")


def read_workbook(content: bytes, source: TableFile, wanted: Wanted) -> Columns:
    """The table is on the sheet that is named, or else on the one visible sheet with the required columns."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(_Workbook(content, source.file), source, wanted)
    except InputError:
        raise
    except Exception as error:  # The library has no error of its own for a damaged file, and raises nearly any.
        message = f"the workbook is damaged ({type(error).__name__}). Save it again as xlsx or CSV."
        raise InputError(message, where=source.file) from None


class _Workbook:
    """The library shows a formula or its result, never both, so a workbook with formulas is opened twice."""

    def __init__(self, content: bytes, label: str) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()), label)
            if _CONTENTS not in archive.namelist():
                message = "the file is a zip archive but not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
                raise InputError(message, where=label)
            # Programs that cannot calculate save 0 as every result, and set this flag.
            self._uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_CONTENTS)))
        self._content = content
        self._label = label
        self._formulas = self._open(data_only=False)
        self.visible = {sheet.title: sheet.sheet_state == "visible" for sheet in self._formulas.worksheets}

    def rows(self, sheet: str) -> Iterator[Row]:
        results = None
        seen = 0
        for number, cells in _numbered(self._formulas[sheet]):
            seen += len(cells) or 1
            if seen > SHEET_CELLS:
                message = f"the sheet has more than the limit of {SHEET_CELLS:,} cells. Save the table as CSV."
                raise TooLargeError(message, where=self._label)
            if any(cell.data_type == "f" for cell in cells):
                results = results or _numbered(self._results[sheet])
                saved = next(row for position, row in results if position == number)
                pairs = zip(cells, saved, strict=True)
                yield number, [self._result(shown) if cell.data_type == "f" else _cell(cell) for cell, shown in pairs]
            else:
                yield number, [_cell(cell) for cell in cells]

    @cached_property
    def _results(self) -> Any:
        return self._open(data_only=True)

    def _open(self, data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False)

    def _result(self, cell: Any) -> Cell:
        """A spreadsheet shows 15 digits, and its user takes 0.1 + 0.2 for 0.3."""
        if (cell.value is None and cell.data_type != "str") or (self._uncalculated and cell.value == 0):
            return _NO_RESULT
        if isinstance(cell.value, float):
            return _stored(float(f"{cell.value:.15g}"), cell.number_format)
        return _cell(cell)


def _read(book: _Workbook, source: TableFile, wanted: Wanted) -> Columns:
    sheet, row = _find_header(book, source, wanted)
    label = f"{source.file}, sheet {sheet!r}"

    def place(number: int) -> str:
        return f"{label}, row {number}"

    header = wanted.header(row, place(row[0]))
    cells, numbers = collect(body(book.rows(sheet), header, wanted, place), header)
    letters = {column: get_column_letter(position + 1) for column, position in header.positions.items()}
    return Columns(cells, header.ignored, lambda row, column: f"{label}, cell {letters[column]}{numbers[row]}")


def _find_header(book: _Workbook, source: TableFile, wanted: Wanted) -> tuple[str, Row]:
    if source.sheet is not None and source.sheet not in book.visible:
        raise InputError(unknown("sheet", source.sheet, book.visible), where=source.file)
    sheets = [source.sheet] if source.sheet else [sheet for sheet, visible in book.visible.items() if visible]
    found = {sheet: best for sheet in sheets if (best := wanted.likeliest(islice(book.rows(sheet), TITLE_ROWS + 1)))}
    if not found:
        raise InputError("the sheet has no header. Start it with the names of the columns.", where=source.file)
    if len(complete := [repr(sheet) for sheet, (lacking, _) in found.items() if not lacking]) > 1:
        message = f"the sheets {some(complete)} each hold such a table. Choose one with the option `sheet`."
        raise InputError(message, where=source.file)
    sheet = min(found, key=lambda sheet: found[sheet][0])
    return sheet, found[sheet][1]


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs understate a sheet's size, and the library would stop reading there.
    sheet.reset_dimensions()
    return enumerate(sheet.iter_rows(), start=1)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Faulty(f"the cell holds the error {value}. Correct it.")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _stored(value, cell.number_format)
    if (
        isinstance(value, datetime.datetime)
        and value.time() == datetime.time()
        and "h" not in cell.number_format.lower()
    ):
        return str(value.date())
    return str(value)


def _stored(value: float, number_format: str) -> Stored:
    """If the number is a name, its format may add zeros, but never rounds two names into one."""
    if padded := _PADDED.fullmatch(number_format):
        text = f"{value:0{len(number_format)}.{len(padded[2] or '')}f}"
        if float(text) == value:
            return Stored(float(value), text)
    return Stored(float(value), str(value).removesuffix(".0"))
