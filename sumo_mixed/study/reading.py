"""Reads TOML as people save it, and `KEY=VALUE` as they type it, into flat dotted keys."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, refusing_deep_nesting
from sumo_mixed.formats.text import encoding_of

MAX_DEPTH = 32


def _decode(content: bytes, path: Path) -> str:
    try:
        text = content.decode(encoding_of(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _quote_percentages(text: str) -> str:
    """TOML has no bare `60%`; quote it, leaving strings and comments alone."""
    strings = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*'
    pattern = rf"({strings})|(?<![\w.])([-+]?\d+(?:\.\d+)? ?%)"
    return re.sub(pattern, lambda match: match[1] or f'"{match[2]}"', text)


def _check_depth(value: object, what: str, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"{what} is nested more than {MAX_DEPTH} levels deep; flatten it")
    if isinstance(value, Mapping):
        for key, each in value.items():
            _check_depth(each, what, depth + 1 + str(key).count("."))
    elif isinstance(value, list | tuple):
        for each in value:
            _check_depth(each, what, depth + 1)


def _parse(text: str, what: str) -> dict[str, Any]:
    with refusing_deep_nesting(what):
        table = tomllib.loads(_quote_percentages(text))
    _check_depth(table, what)
    return table


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. A syntax error quotes its line."""
    try:
        text = _decode(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        return _parse(text, str(path))
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"line (\d+)", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()}" if line else ""
        raise InputError(f"{path} is not valid TOML. {error}{quoted}") from None


def normal_key(key: str) -> str:
    """Keys ignore letter case and surrounding spaces."""
    return ".".join(part.strip() for part in key.lower().split("."))


def flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one table of dotted keys."""
    if not prefix:
        _check_depth(table, "a setting")
    flat: dict[str, Any] = {}
    for name, value in table.items():
        key = prefix + normal_key(name)
        entries = flatten(value, key + ".") if isinstance(value, Mapping) else {key: value}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"{min(twice)} is given twice (keys ignore letter case); keep one")
        flat |= entries
    return flat


def section(flat: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys under `name`, without it."""
    prefix = name + "."
    return {
        key.removeprefix(prefix): value for key, value in flat.items() if key.startswith(prefix)
    }


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `flatten`."""
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *tables, last = key.split(".")
        table = nested
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: '{name}' is also given a single value; keep one")
        table[last] = value
    return nested


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is TOML or a bare word."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set '{text}': write KEY=VALUE, such as network.cycle_s=80")
    try:
        return normal_key(key), _parse(f"value = {value}", f"--set {key:.60}")["value"]
    except tomllib.TOMLDecodeError:
        return normal_key(key), value.strip()
