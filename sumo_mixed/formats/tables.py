"""Reads a CSV file as people and spreadsheets save it."""

import csv
import gzip
import io
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.formats.text import encoding_of

EMPTY = ("", "na", "nan", "n/a", "null", "none", "-", "inf")


def read_text(path: Path) -> str:
    """In any usual encoding, and with any line ends."""
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save its table as CSV")
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def heading_key(heading: str) -> str:
    """The same whatever its letter case and spaces."""
    return "_".join(heading.lower().replace("-", " ").replace("_", " ").split())


def _is_comment(row: list[str], columns: int) -> bool:
    """A spreadsheet's error, or a name such as #12, also starts with that sign."""
    return row[0].startswith("# ") or (row[0].startswith("#") and len(row) < columns)


class Sheet:
    """Some columns of a file, as text. A row's label is its line in the file."""

    def __init__(self, path: Path, headings: Mapping[str, str], remedy: str = "") -> None:
        """`headings` has the file's name for each column, but for letter case and spaces."""
        self.path, lines = path, read_text(path).split("\n")
        skipped = (n for n, line in enumerate(lines) if line.strip(" \t,;")[:1] not in ("", "#"))
        start = next(skipped, len(lines) - 1)
        start += lines[start].lower().startswith("sep=") and start + 1 < len(lines)
        separator = max(",;\t|", key=lines[start].count)
        reader = csv.reader(
            io.StringIO("\n".join(lines[start:])), delimiter=separator, skipinitialspace=True
        )
        try:
            found = [cell.strip() for cell in next(reader, [])]
            numbered = [(start + reader.line_num, row) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise InputError(f"{path}, line {start + reader.line_num}: {error}") from None
        rows = {line: row for line, row in numbered if not _is_comment(row, len(found))}
        keys, cells = list(map(heading_key, found)), {}
        for line, row in rows.items():
            if len(row) > len(found) and "".join(row[len(found) :]).strip():
                raise InputError(f"{path}, line {line}: there are more cells than headings")
        for name, heading in headings.items():
            if (count := keys.count(heading_key(heading))) != 1:
                problem = "two columns" if count else "no column"
                has = ", ".join(found)[:200] or "nothing"
                raise InputError(f"{path} has {problem} '{heading}'; it has {has}{remedy}")
            at = keys.index(heading_key(heading))
            cells[name] = [row[at].strip() if at < len(row) else "" for row in rows.values()]
        if not rows:
            raise InputError(f"{path} has headings and no rows")
        self.cells, self._headings = pd.DataFrame(cells, index=list(rows)), headings

    def fault(self, line: int, problem: str) -> InputError:
        """The error for one row."""
        return InputError(f"{self.path}, line {line}: {problem}")

    def is_empty(self, name: str) -> pd.Series:
        """For each row."""
        return self.cells[name].str.lower().isin(EMPTY)

    def numbers(self, name: str, may_be_empty: bool = False) -> pd.Series:
        """A decimal comma is read as a point, unless the column has points too."""
        texts = self.cells[name].str.replace("\N{MINUS SIGN}", "-")
        if not texts.str.contains(".", regex=False).any():
            texts = texts.str.replace(",", ".")
        values = pd.to_numeric(texts, errors="coerce").astype(float)
        if (is_bad := ~np.isfinite(values) & ~(self.is_empty(name) & may_be_empty)).any():
            line = is_bad.idxmax()
            cell = self.cells.at[line, name]
            raise self.fault(line, f"{self._headings[name]} is '{cell}', which is not a number")
        return values
