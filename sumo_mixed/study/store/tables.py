"""CSV that reads back as it was written, and trajectories in a compact form.

Text starts with an apostrophe where a spreadsheet would run it, or where it would pass for a
number, a truth value or an empty cell. pandas guesses a type for a whole column, and cannot be told
that, so the cells are written and read here.
"""

import contextlib
import csv
import gzip
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.columns import TEXT_COLUMNS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_WORDS = {"": np.nan, "True": True, "False": False}


def _value(cell: str) -> Any:
    if cell in _WORDS:
        return _WORDS[cell]
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(cell)
    return cell.removeprefix("'")


def _text_cell(text: str, is_always_text: bool) -> str:
    if text.startswith(_FORMULA_STARTS) or not (is_always_text or isinstance(_value(text), str)):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cell(value: Any, is_always_text: bool) -> str:
    if isinstance(value, str):
        return _text_cell(value, is_always_text)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return str(value)
    return _text_cell(str(value), is_always_text)


def _cells(column: pd.Series) -> list[str]:
    values = column.tolist()
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return [repr(value) if value == value else "" for value in values]
    is_always_text = column.name in TEXT_COLUMNS
    if column.dtype == "str":  # most such columns have few values
        cells = {value: _cell(value, is_always_text) for value in set(values)}
        return [cells.get(value, "") for value in values]
    return [_cell(value, is_always_text) for value in values]


def to_csv(table: pd.DataFrame) -> bytes:
    """UTF-8, with full precision."""
    header = [_text_cell(str(name), False) for name in table]
    rows = zip(*(_cells(column) for _, column in table.items()), strict=True)
    # Two quotes keep a row of one empty cell from being a blank line.
    lines = [",".join(row) or '""' for row in itertools.chain([header], rows)]
    return "\n".join([*lines, ""]).encode(errors="surrogatepass")


def _column(name: str, cells: Sequence[str]) -> Any:
    if name in TEXT_COLUMNS:
        return pd.array([cell.removeprefix("'") if cell else None for cell in cells], dtype="str")
    if not cells:
        return np.array([], dtype=object)
    with contextlib.suppress(ValueError, OverflowError):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    with contextlib.suppress(ValueError):
        return np.array([float(cell or "nan") for cell in cells])
    return [_value(cell) for cell in cells]


def read_cells(path: Path) -> dict[str, list[str]]:
    """Each column's text. A name that ends in .gz is unpacked."""
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    text = content.decode("utf-8-sig", errors="surrogatepass")
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    rows = filter(None, csv.reader(io.StringIO(text, newline="")))
    columns = itertools.zip_longest(*rows, fillvalue="")
    return {heading.removeprefix("'"): cells for heading, *cells in columns}


def from_cells(named: dict[str, list[str]]) -> pd.DataFrame:
    """A table from each column's text."""
    return pd.DataFrame({name: _column(name, cells) for name, cells in named.items()})


def read_csv(path: Path) -> pd.DataFrame:
    """The inverse of `to_csv`."""
    return from_cells(read_cells(path))


def read_npz(
    path: Path, columns: Sequence[str] = (), ids: Sequence[int] | None = None
) -> pd.DataFrame:
    """Trajectories, with an array for each column: all, or only these columns or vehicles."""
    with np.load(path) as arrays:
        rows = slice(None) if ids is None else np.isin(arrays["id"], ids)
        names = [name for name in arrays.files if not columns or name in columns]
        index = pd.RangeIndex(len(arrays["id"][rows])) if not names else None
        return pd.DataFrame({name: arrays[name][rows] for name in names}, index, copy=False)
