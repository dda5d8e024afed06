"""Reads a CSV file or a workbook as rows of text, for a table with titles and several headings."""

import csv
import datetime
import io
import re
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.formats.tables import EMPTY, read_text

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_GROUPED = re.compile(r"\d{1,3}([, '\u00a0\u202f]\d{3})+(\.\d+)?")
_POINTED, _DECIMAL = re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"), re.compile(r"-?\d*\.\d+")


class Grid(NamedTuple):
    """One sheet. All rows have the same length."""

    name: str
    """The file's, and in a workbook of several sheets also the sheet's."""
    rows: list[list[str]]
    points_group: bool = False
    """Whether 1.200 is a thousand and two hundred."""

    def fault(self, row: int, problem: str) -> InputError:
        """The error for a row, counted from 0."""
        return InputError(f"{self.name}, line {row + 1}: {problem}")

    def number(self, row: int, column: int) -> float | None:
        """None for an empty cell. A comma before three digits groups thousands."""
        cell = self.rows[row][column]
        if cell.lower() in EMPTY:
            return None
        if self.points_group and _POINTED.fullmatch(cell):
            return float(cell.replace(".", "").replace(",", "."))
        text = re.sub(r"[^\d.]", "", cell) if _GROUPED.fullmatch(cell) else cell.replace(",", ".")
        try:
            return float(text.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise self.fault(row, f"'{cell}' is not a number") from None


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _grid(name: str, rows: list[list[object]] | list[list[str]]) -> Grid:
    width = max(map(len, rows), default=0)
    return Grid(name, [[*map(_cell, row), *[""] * (width - len(row))] for row in rows])


def separator_of(text: str) -> str:
    """The mark that most lines have."""
    lines = text.splitlines()
    return max(",;\t|", key=lambda mark: sum(mark in line for line in lines) + (mark != ",") / 2)


def read_grids(path: Path) -> list[Grid]:
    """A CSV file has one."""
    if path.suffix.lower() in WORKBOOKS:
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            book = CalamineWorkbook.from_path(path)
            sheets = {
                k: book.get_sheet_by_name(k, load_merged_cells=False).to_python(False)
                for k in book.sheet_names
            }
        except (CalamineError, OSError) as error:
            raise InputError(f"cannot read {path} as a workbook: {error}") from None
        filled = {name: [list[object](k) for k in rows] for name, rows in sheets.items() if rows}
        named = (f"{path.name}:{name}" if len(filled) > 1 else path.name for name in filled)
        return list(map(_grid, named, filled.values()))
    text = read_text(path)
    separator = separator_of(text)
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"cannot read {path}: {error}") from None
    grid = _grid(path.name, rows)
    # Spreadsheets write semicolons where the comma is the decimal mark.
    decimals = (cell for row in grid.rows for cell in row if _DECIMAL.fullmatch(cell))
    return [grid._replace(points_group=separator == ";" and all(map(_POINTED.fullmatch, decimals)))]
