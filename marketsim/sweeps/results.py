"""A sweep's results, and the tidy table that holds them."""

import csv
import io
import json
import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import TypeAdapter

from marketsim.results.folder import SUMMARY
from marketsim.results.run import finished_manifest, read_stored
from marketsim.results.summary import FORMAT, Record
from marketsim.results.wording import Grid
from marketsim.text import brief, percent

_NOT_TAKEN_AS_TEXT = re.compile(r"\s*[=+\-@].*|[\t\r\n].*|[\d\s.,:/%$()]*\d[\d\s.,:/%()eE+\-]*|true|false", re.I | re.S)


class Combination(Record):
    """One value for each swept key, and either a row of figures for each mechanism or the reason for none."""

    values: dict[str, Any]
    error: str | None = None
    mechanisms: list[dict[str, Any]] = []  # noqa: RUF012  Pydantic copies defaults.


class Sweep(Record):
    """Every combination, with the last key varying fastest."""

    format: int = FORMAT
    name: str
    description: str
    keys: list[str]
    combinations: list[Combination]

    @property
    def failures(self) -> list[Combination]:
        """The combinations that could not be run."""
        return [combination for combination in self.combinations if combination.error is not None]

    def rows(self) -> list[dict[str, Any]]:
        """A row for each combination and mechanism, and one for each combination that failed."""
        blank = dict.fromkeys(
            ["mechanism", *(key for one in self.combinations for row in one.mechanisms[:1] for key in row)]
        )
        rows = []
        for number, combination in enumerate(self.combinations):
            swept = {key: self._cell(key, value) for key, value in combination.values.items()}
            status = {"status": "ok" if combination.error is None else "failed", "error": combination.error}
            for figures in combination.mechanisms or [{}]:
                rows.append({"combination": number} | swept | blank | figures | swept | status)
        return rows

    def table(self) -> pa.Table:
        """The rows as an Arrow table. Its ``to_pandas()`` gives a data frame."""
        return pa.Table.from_pylist(self.rows())

    def _cell(self, key: str, value: Any) -> Any:
        """A swept value as it is, if its whole column has one plain type, and otherwise as JSON text."""
        return (
            value
            if key in self._plain_keys
            else value
            if isinstance(value, str)
            else json.dumps(value, ensure_ascii=False)
        )

    @cached_property
    def _plain_keys(self) -> set[str]:
        def is_plain(values: list[Any]) -> bool:
            numbers = all(type(value) in (int, float) and abs(value) < 2**53 for value in values)
            return numbers or all(isinstance(value, bool) for value in values)

        return {key for key in self.keys if is_plain([one.values[key] for one in self.combinations])}


def open_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Open a stored sweep."""
    finished_manifest(Path(folder), "sweep")
    return read_stored(Path(folder) / SUMMARY, TypeAdapter(Sweep))


def as_csv(sweep: Sweep) -> bytes:
    """The rows for a spreadsheet. Text that it would take for a formula, number or date gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        return f"'{value}" if isinstance(value, str) and _NOT_TAKEN_AS_TEXT.fullmatch(value) else value

    rows, text = sweep.rows(), io.StringIO()
    csv.writer(text).writerows([map(cell, rows[0]), *(map(cell, row.values()) for row in rows)])
    # Excel needs the byte-order mark to read anything but ASCII.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def sweep_grid(sweep: Sweep, most_rows: int) -> Grid:
    """The main figures, for a person."""
    columns = {
        "Slack": ("slack", brief),
        "Revenue expected": ("expected_revenue", brief),
        "Revenue realised": ("revenue_mean", brief),
        "Revenue sd": ("revenue_sd", brief),
        "Rounds with a loss": ("loss_share", percent),
    }
    rows = sweep.rows()
    if any(row.get("reserve") is not None for row in rows):
        columns["Reserve"] = "reserve", brief
    if any(row.get("longest_wait_formula") is not None for row in rows):
        columns |= {"Longest wait": ("longest_wait", brief), "(zσ/θ)²": ("longest_wait_formula", brief)}
    cells = [
        [
            *(str(row[key]) for key in sweep.keys),
            row["mechanism"] or "(failed)",
            *(show(row.get(key)) for key, show in columns.values()),
        ]
        for row in rows[:most_rows]
    ]
    note = f"The first {most_rows} of {len(rows):,} rows. sweep.csv has them all." if len(rows) > most_rows else ""
    return Grid(
        "Results, a round", [*sweep.keys, "Mechanism", *columns], cells, len(sweep.keys) + 1, note, len(sweep.keys) + 1
    )
