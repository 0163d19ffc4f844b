"""Parquet files. Only the wanted columns are unpacked."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from marketsim.errors import InputError
from marketsim.tables.cells import Cell, Columns, Stored, check_rows, check_unpacked, trimmed
from marketsim.tables.header import Wanted


def read_parquet(content: bytes, label: str, wanted: Wanted) -> Columns:
    """Rows are numbered from 1."""
    try:
        return _read(content, label, wanted)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        reason = str(error).partition("\n")[0].rstrip(". ")
        raise InputError(f"the Parquet file cannot be read ({reason}). Write it again.", where=label) from None


def _read(content: bytes, label: str, wanted: Wanted) -> Columns:
    file = pq.ParquetFile(pa.BufferReader(content))
    fields = list(file.schema_arrow)
    header = wanted.header((0, [field.name for field in fields]), label)
    names = {column: fields[position].name for column, position in header.positions.items()}
    for field in (fields[position] for position in header.positions.values()):
        if pa.types.is_nested(field.type):
            raise InputError(f"the column {field.name!r} holds lists or records. Give one value a row.", where=label)
    groups = [file.metadata.row_group(group) for group in range(file.num_row_groups)]
    check_rows(sum(group.num_rows for group in groups), label)
    # Asking for a single column's size aborts the whole process if the footer is damaged (pyarrow 26).
    check_unpacked(sum(group.total_byte_size for group in groups), label)

    # Read as dictionaries, a long text that many rows repeat is held once.
    used = list(names.values())
    data = pq.ParquetFile(pa.BufferReader(content), read_dictionary=used).read(used, use_threads=False)
    cells = {column: [cell for chunk in data[name].chunks for cell in _cells(chunk)] for column, name in names.items()}
    filled = [row for row, values in enumerate(zip(*cells.values(), strict=True)) if any(values)]
    return Columns(
        {column: [values[row] for row in filled] for column, values in cells.items()},
        header.ignored,
        lambda row, column: f"{label}, row {filled[row] + 1}, column {names[column]!r}",
    )


def _cells(chunk: Any) -> list[Cell]:
    """Numbers go by way of their shortest text, so that a 32-bit 0.1 is 0.1."""
    chunk.validate(full=True)
    encoded = chunk.dictionary_encode()
    kind = encoded.dictionary.type
    texts = encoded.dictionary.cast(pa.large_string()).to_pylist()
    numeric = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    distinct = [Stored(float(text), text) if numeric and text else trimmed(text or "") for text in texts]
    return ["" if index is None else distinct[index] for index in encoded.indices.to_pylist()]
