"""Writes new timings into a user's UTDF file, and leaves every other byte of it as it is."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Mapping
from pathlib import Path

from sumo_mixed.formats.grids import WORKBOOKS, read_grids, separator_of
from sumo_mixed.formats.text import encoding_of

Cells = Mapping[str, float]
"""By column, such as DATA or D2."""
Records = Mapping[tuple[str, str], Mapping[str, Cells]]
"""By section and node, and then by the record's name."""
_NEEDED = {"cycle length", "offset", "control type", "maxgreen", "brp"}
"""Synchro works the others out from these, so they are written only where the file has them."""


def csv_content(path: Path) -> bytes:
    """The file itself, unless it is packed or a workbook."""
    if path.suffix.lower() not in WORKBOOKS:
        content = path.read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    csv.writer(text := io.StringIO()).writerows(read_grids(path)[0].rows)
    return text.getvalue().encode()


def _lossless_encoding(content: bytes) -> str:
    if (encoding := encoding_of(content)) == "utf-8-sig":
        return "latin-1"
    is_little = content.startswith(codecs.BOM_UTF16_LE)
    return encoding if encoding.endswith("e") else encoding + ("-le" if is_little else "-be")


def _bare(cell: str) -> str:
    return cell.strip().strip('"').strip()


class _Lines:
    """The file's rows as they are spelt, and where each record is."""

    def __init__(self, text: str) -> None:
        self._separator = mark = separator_of(text)
        self._decimal = "," if mark == ";" and not re.search(r";\d+\.\d{1,2}(;|\s)", text) else "."
        parts = re.split(r"(\r\n|\r|\n)", text)
        outside_quotes = re.compile(re.escape(mark) + r'(?=(?:[^"]*"[^"]*")*[^"]*$)')
        self._rows, self._ends = list(map(outside_quotes.split, parts[::2])), [*parts[1::2], ""]
        self._headings: dict[str, list[str]] = {}
        self._places: dict[tuple[str, str], dict[str, int]] = {}
        self._added: dict[int, list[list[str]]] = {}
        section = ""
        for place, row in enumerate(self._rows):
            if found := re.search(r"\[(\w+)\]$", first := _bare(row[0]).lower()):
                section = found[1]
            elif first == "recordname":
                self._headings[section] = [_bare(cell).upper() for cell in row]
            elif "INTID" in (headings := self._headings.get(section, [])):
                node = "".join(row[headings.index("INTID") :][:1])
                node = re.sub(r"[.,]0{1,2}$|\D", "", _bare(node))
                self._places.setdefault((section, node), {})[first] = place

    def _row(self, section: str, node: str, record: str) -> list[str]:
        places, headings = self._places[section, node], self._headings[section]
        if record.lower() in places:
            return self._rows[places[record.lower()]]
        row = [record, *(node * (each == "INTID") for each in headings[1:])]
        if record.lower() in _NEEDED:
            self._added.setdefault(min(places.values()), []).append(row)
        return row

    def set(self, section: str, node: str, record: str, cells: Cells) -> None:
        row, headings = self._row(section, node, record), self._headings[section]
        for column, value in cells.items():
            place = headings.index(column)
            old = _bare("".join(row[place : place + 1])).replace(",", ".")
            is_same = re.fullmatch(r"\*?-?[\d.]+", old) and float(old.lstrip("*")) == value
            if not is_same and (old or record.lower() in _NEEDED):
                row += [""] * (place + 1 - len(row))
                row[place] = f"{value:g}".replace(".", self._decimal)

    def text(self) -> str:
        return "".join(
            "".join(self._separator.join(k) + self._ends[0] for k in self._added.get(place, ()))
            + self._separator.join(row)
            + end
            for place, (row, end) in enumerate(zip(self._rows, self._ends, strict=True))
        )


def with_timings(content: bytes, records: Records) -> bytes:
    """A UTDF file that has these records."""
    encoding = _lossless_encoding(content)
    lines = _Lines(content.decode(encoding))
    for (section, node), own in records.items():
        for record, cells in own.items():
            lines.set(section, node, record, cells)
    return lines.text().encode(encoding)
