"""Finds the places where one of SUMO's XML files names another file or bears on the measures.

Route files can be huge, so they are searched for a few words instead of being parsed.
"""

import bisect
import enum
import functools
import html
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.simulation.sumo.xml_files import read_xml


class Role(enum.Enum):
    """What an attribute's value is for."""

    INCLUDE = enum.auto()
    SCHEDULE = enum.auto()
    """An XML file with the steps of a speed sign or the flows of a calibrator."""
    EDGE_LIST = enum.auto()
    PICTURE = enum.auto()
    OUTPUT = enum.auto()
    SNAPSHOT = enum.auto()
    PHEMLIGHT_CLASS = enum.auto()
    """An emission class whose tables are files."""
    SIGNAL_EXPRESSION = enum.auto()
    """A formula of an actuated signal's, which SUMO rounds to its outputs' precision."""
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
        rb"<(?:include|timedEvent|calibrator|condition|assignment)\s",
        rb"Target\s*=",
        rb"\.(?:tripinfo|emissions)\.",
        rb"PHEMlight",
    )
]
_TAG = re.compile(rb"""<([^\s<>]+)((?:\s+[^\s=<>]+\s*=\s*(?:"[^"]*"|'[^']*'))+)""")
_ATTRIBUTE = re.compile(rb"""([^\s=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_MEASURING_KEY = re.compile(
    rb"has\.(tripinfo|emissions)\.device|device\.(tripinfo|emissions)\.probability"
)
_OUTPUT_KEYS = (b"device.ssm.file", b"device.toc.file")
_ROLES = {
    (b"include", b"href"): Role.INCLUDE,
    (b"variableSpeedSign", b"file"): Role.SCHEDULE,
    (b"calibrator", b"file"): Role.SCHEDULE,
    (b"calibrator", b"output"): Role.OUTPUT,
    (b"timedEvent", b"dest"): Role.OUTPUT,
    (b"condition", b"value"): Role.SIGNAL_EXPRESSION,
    (b"assignment", b"value"): Role.SIGNAL_EXPRESSION,
    (b"phase", b"earlyTarget"): Role.SIGNAL_EXPRESSION,
    (b"phase", b"finalTarget"): Role.SIGNAL_EXPRESSION,
    (b"snapshot", b"file"): Role.SNAPSHOT,
    (b"decal", b"file"): Role.PICTURE,
}
_ROLES_ON_ANY_TAG = {
    b"file": Role.OUTPUT,
    b"edgesFile": Role.EDGE_LIST,
    b"imgFile": Role.PICTURE,
    b"osgFile": Role.PICTURE,
}


def _is_in_signal_program(content: bytes, place: int) -> bool:
    opened = content.rfind(b"<tlLogic", 0, place)
    return opened >= 0 and content.find(b"</tlLogic", opened, place) < 0


def _param_role(content: bytes, place: int, key: bytes) -> Role | None:
    if _MEASURING_KEY.fullmatch(key):
        return Role.MEASURING_DEVICE
    is_detector_file = key == b"file" and _is_in_signal_program(content, place)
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
        if name == b"emissionClass" and attribute[3].startswith(b"PHEMlight"):
            role = Role.PHEMLIGHT_CLASS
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
    found = [each for place in sorted(places) for each in _references_in_tag(content, place)]
    if not found:
        return ()
    # Inside a comment, an odd number of the comments' starts and ends lie behind.
    bounds = [bound for comment in _COMMENT.finditer(content) for bound in comment.span()]
    return tuple(each for each in found if bisect.bisect(bounds, each.start) % 2 == 0)


def _checksum(path: Path) -> int:
    """Far quicker than a search, and shows an edit that a coarse time stamp would not."""
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def references(path: Path) -> tuple[Reference, ...]:
    """In the order of the file. There are none in a file that cannot be read."""
    try:
        return _references(path, path.stat().st_mtime_ns, _checksum(path))
    except OSError:
        return ()


def locate(name: str, folder: Path) -> Path:
    """The absolute path of `name`. A link stays one: SUMO looks beside it, not its target."""
    path = folder / name
    return path.parent.resolve() / path.name


def referenced_path(reference: Reference, within: Path) -> Path:
    """The file that SUMO opens for a reference in the file `within`."""
    from_working_folder = reference.role is Role.EDGE_LIST
    return locate(reference.text, Path() if from_working_folder else within.parent)
