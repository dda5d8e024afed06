"""Finds the places where one of SUMO's XML files names another file or opts out of a measure.

Route files can be huge, so they are searched for a few words instead of being parsed.
"""

import codecs
import enum
import functools
import gzip
import html
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Role(enum.Enum):
    """What an attribute's value is for."""

    XML_INPUT = enum.auto()
    OTHER_INPUT = enum.auto()
    PICTURE = enum.auto()
    OUTPUT = enum.auto()
    MEASURING_DEVICE = enum.auto()
    """Whether, or how likely, a vehicle gets a device that the measures need."""


class Reference(NamedTuple):
    """An attribute's value, and its place in the file's `read_xml`."""

    role: Role
    text: str
    start: int
    end: int


_CLUES = [
    re.compile(pattern)
    for pattern in (
        rb"""ile(?:\s*=|["'])""",
        rb"<(?:include|timedEvent|calibrator)\s",
        rb"\.(?:tripinfo|emissions)\.",
    )
]
_TAG = re.compile(rb"""<([\w:.-]+)((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))+)""")
_ATTRIBUTE = re.compile(rb"""([\w:.-]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_DECLARED = re.compile(rb"""<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']""")
_MEASURING_KEY = re.compile(
    rb"has\.(tripinfo|emissions)\.device|device\.(tripinfo|emissions)\.probability"
)
_OUTPUT_KEYS = (b"device.ssm.file", b"device.toc.file")
_ROLES = {
    (b"include", b"href"): Role.XML_INPUT,
    (b"rerouter", b"file"): Role.XML_INPUT,
    (b"variableSpeedSign", b"file"): Role.XML_INPUT,
    (b"calibrator", b"file"): Role.XML_INPUT,
    (b"calibrator", b"output"): Role.OUTPUT,
    (b"timedEvent", b"dest"): Role.OUTPUT,
    (b"decal", b"file"): Role.PICTURE,
}
_ROLES_ON_ANY_TAG = {
    b"file": Role.OUTPUT,
    b"edgesFile": Role.OTHER_INPUT,
    b"vehiclesFile": Role.OTHER_INPUT,
    b"imgFile": Role.PICTURE,
    b"osgFile": Role.PICTURE,
}
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def _as_utf8(content: bytes) -> bytes:
    starts = {code: ("\ufeff".encode(code), "<".encode(code)) for code in _WIDE_ENCODINGS}
    encoding = next((code for code in starts if content.startswith(starts[code])), None)
    content = content.removeprefix(codecs.BOM_UTF8)
    if encoding is None:
        declared = _DECLARED.match(content)
        if not declared or declared[1].lower() == b"utf-8":
            return content
        encoding = declared[1].decode()
    content = content.decode(encoding).removeprefix("\ufeff").encode()
    declared = _DECLARED.match(content)
    if declared:
        return content[: declared.start(1)] + b"UTF-8" + content[declared.end(1) :]
    return content


def read_xml(path: Path) -> bytes:
    """The file unpacked and in UTF-8. A damaged one is left as it is, for its parser to name."""
    content = path.read_bytes()
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        return _as_utf8(content)
    except (OSError, EOFError, zlib.error, LookupError, UnicodeError):
        return content


def _is_within(content: bytes, place: int, opening: bytes, closing: bytes) -> bool:
    opened = content.rfind(opening, 0, place)
    return opened >= 0 and content.find(closing, opened, place) < 0


def _param_role(content: bytes, place: int, key: bytes) -> Role | None:
    if _MEASURING_KEY.fullmatch(key):
        return Role.MEASURING_DEVICE
    is_detector_file = key == b"file" and _is_within(content, place, b"<tlLogic", b"</tlLogic")
    return Role.OUTPUT if is_detector_file or key in _OUTPUT_KEYS else None


def _references_in_tag(content: bytes, place: int) -> Iterator[Reference]:
    tag = _TAG.match(content, place)
    if tag is None:
        return
    attributes = {each[1]: each for each in _ATTRIBUTE.finditer(content, *tag.span(2))}
    for name, attribute in attributes.items():
        role = _ROLES.get((tag[1], name)) or _ROLES_ON_ANY_TAG.get(name)
        if (tag[1], name) == (b"param", b"value") and b"key" in attributes:
            role = _param_role(content, place, attributes[b"key"][3])
        if role and attribute[3]:
            text = html.unescape(attribute[3].decode(errors="replace"))
            yield Reference(role, text, *attribute.span(3))


@functools.lru_cache(maxsize=256)
def _references(path: Path, *_version: int) -> tuple[Reference, ...]:
    content = read_xml(path)
    # No attribute's value holds a "<", so the last one before a clue opens its tag.
    places = {
        content.rfind(b"<", 0, found.start() + 1)
        for clue in _CLUES
        for found in clue.finditer(content)
    }
    return tuple(each for place in sorted(places) for each in _references_in_tag(content, place))


def references(path: Path) -> tuple[Reference, ...]:
    """In the order of the file. There are none in a file that cannot be read."""
    try:
        status = path.stat()
        return _references(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)
    except OSError:
        return ()


def locate(name: str, folder: Path) -> Path:
    """The absolute path of `name`. A link stays one: SUMO looks beside it, not its target."""
    path = folder / name
    return path.parent.resolve() / path.name


def referenced_path(reference: Reference, within: Path) -> Path:
    """The file that SUMO opens for a reference in the file `within`."""
    from_working_folder = reference.role is Role.OTHER_INPUT
    return locate(reference.text, Path() if from_working_folder else within.parent)
