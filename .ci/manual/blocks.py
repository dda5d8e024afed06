"""A generated block of a page runs from `<!-- KIND WORDS -->` to `<!-- end -->`."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from sumo_mixed.report.table import markdown_row

PROJECT = Path(__file__).resolve().parents[2]
DOCS = PROJECT / "docs"
_BLOCK = re.compile(r"^<!-- (?!end )(\w+) ?(.*?) ?-->\n((?s:.*?))^<!-- end -->$", re.MULTILINE)
Writers = Mapping[str, Callable[..., str | None]]
"""By kind. Each takes a block's words, and returns None to leave the block as it is."""


def pages() -> list[Path]:
    return [PROJECT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks_of(page: Path) -> Iterator[tuple[str, list[str], str]]:
    """Each one's kind, words and text."""
    for kind, words, text in _BLOCK.findall(page.read_text("utf-8")):
        yield kind, words.split(), text.strip()


def hand_written(page: str) -> str:
    return _BLOCK.sub("", page)


def renewed(page: str, writers: Writers) -> str:
    def block(found: re.Match[str]) -> str:
        text = writers[found[1]](*found[2].split()) if found[1] in writers else None
        opening = found[0].partition("\n")[0]
        return found[0] if text is None else f"{opening}\n\n{text.strip()}\n\n<!-- end -->"

    return _BLOCK.sub(block, page)


def renew_pages(writers: Writers) -> None:
    for path in pages():
        path.write_bytes(renewed(path.read_text("utf-8"), writers).encode())


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(markdown_row, [headings, "-" * len(headings), *rows]))
