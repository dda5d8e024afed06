"""Reads an XML file in any packing and encoding that SUMO takes."""

import codecs
import re
import zlib
from pathlib import Path

from sumo_mixed.errors import InputError

_PACKED = (b"\x1f\x8b", b"\x78\x01", b"\x78\x9c", b"\x78\xda")
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS
_DECLARED = re.compile(rb"""<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)["']""")
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def _unpacked(content: bytes) -> bytes:
    """Like SUMO, takes what there is of a file that was cut short."""
    parts = []
    while content.startswith(_PACKED):
        stream = zlib.decompressobj(_GZIP_OR_ZLIB)
        parts.append(stream.decompress(content))
        content = stream.unused_data
    return b"".join(parts) if parts else content


def _encoding(content: bytes) -> str:
    for wide in _WIDE_ENCODINGS:
        if content.startswith(("\ufeff".encode(wide), "<".encode(wide))):
            return wide
    declared = _DECLARED.match(content)
    # A declaration that can be read as ASCII is wrong if it names a wide encoding.
    if declared is None or declared[1].lower().startswith((b"utf", b"ucs")):
        return "utf-8"
    return declared[1].decode()


def read_xml(path: Path) -> bytes:
    """The file unpacked and in UTF-8. A fault in its text is left for a parser to name."""
    try:
        content = _unpacked(path.read_bytes()).removeprefix(codecs.BOM_UTF8)
    except zlib.error as error:
        raise InputError(f"{path} is damaged: {error}") from None
    encoding = _encoding(content)
    if encoding != "utf-8":
        try:
            content = content.decode(encoding).removeprefix("\ufeff").encode()
        except (LookupError, UnicodeError):
            return content
    declared = _DECLARED.match(content)
    if declared and declared[1].lower() != b"utf-8":
        return content[: declared.start(1)] + b"UTF-8" + content[declared.end(1) :]
    return content
