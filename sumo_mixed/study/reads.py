"""Notes what a user's code reads during a call to a worker, since no key can foresee that.

Python reports each file that it opens and each folder that it lists. A stored result is reused
only while all of those are unchanged.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from sumo_mixed.plugins import is_users_file
from sumo_mixed.simulation.sumo import process

MISSING = "missing"
_EVENTS = frozenset(("open", "sqlite3.connect", "os.listdir", "os.scandir"))
_stat = os.stat


@dataclass
class Reads:
    """Paths are as the code gave them, so a relative one follows the working folder."""

    checksums: dict[str, str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    """Those that the call also wrote, and that may therefore differ from run to run."""
    changed: list[str] = field(default_factory=list)
    """Files of the run's key that were no longer as the key has them."""


def checksum(name: str | Path) -> str:
    """Of a file's content, or of the names in a folder."""
    try:
        if os.path.isdir(name):
            names = sorted(set(os.listdir(name)) - {"__pycache__"})
            return hashlib.sha256(os.fsencode("/".join(names))).hexdigest()
        with open(name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return MISSING


def _is_asked_by_the_user() -> bool:
    """Imports and libraries look for many files that a result does not depend on."""
    frame: Any = sys._getframe(1)
    while frame is not None:
        module = str(frame.f_globals.get("__name__")).partition(".")[0]
        if "importlib" in module:
            return False
        if module not in sys.stdlib_module_names and frame.f_globals is not globals():
            return is_users_file(frame.f_code.co_filename)
        frame = frame.f_back
    return False


class _Watch:
    def __init__(self) -> None:
        self.reads = Reads()
        self.is_on = False
        self.expected: dict[str, str] = {}
        self.named: dict[str, str] = {}
        self._seen: set[str] = set()
        self._folder = os.getcwd()

    def note(self, event: str, arguments: tuple[Any, ...]) -> None:
        name = os.fsdecode(arguments[0] or ".")
        path = os.path.abspath(name)
        name = os.path.normpath(name) if os.getcwd() == self._folder else path
        if "__pycache__" in path:
            # Python trusts compiled code by its source's size and second, and so can miss an edit.
            if path.endswith(".pyc") and self._counts(source_from_cache(path)):
                raise FileNotFoundError(path)
            return
        if not self._counts(path) or (event.startswith("os.") and not _is_asked_by_the_user()):
            return
        flags = arguments[2] if event == "open" else os.O_RDONLY
        is_read = not flags & (os.O_WRONLY | os.O_TRUNC) and name not in self.reads.written
        if flags & (os.O_WRONLY | os.O_RDWR):
            self.reads.written.add(name)
        if not is_read or path in self._seen:
            return
        self._seen.add(path)
        # Reading a pipe would take what it holds, and a folder is opened only to be synced.
        is_file = os.path.isfile(path) or not os.path.exists(path)
        if not (is_file or event.startswith("os.")):
            return
        if (expected := self.expected.get(path)) is None:
            self.reads.checksums[name] = checksum(path)
        elif checksum(path) != expected:
            self.reads.changed.append(path)

    def _counts(self, path: str) -> bool:
        is_scratch = Path(path).is_relative_to(os.environ["TMPDIR"])
        return path in self.expected or (is_users_file(path) and not is_scratch)

    def close(self) -> None:
        reads = self.reads
        named = {k: v for k, v in self.named.items() if k not in reads.written}
        reads.checksums = named | reads.checksums
        for name, found in list(reads.checksums.items()):
            exists = os.path.exists(name)
            is_made = found == MISSING and exists
            is_scratch = found != MISSING and not exists and "sumo-mixed-" in name
            if is_made or is_scratch:
                del reads.checksums[name]
        if reads.changed or set(reads.checksums.values()) - {MISSING}:
            process.spend()  # a later run would find it imported or cached, and not read it


_watch: _Watch | None = None


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS:
        _note(event, arguments)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    watch = _watch
    if watch is None or not watch.is_on or isinstance(arguments[0], int):
        return
    watch.is_on = False  # noting a file opens it
    try:
        with contextlib.suppress(ValueError, TypeError):  # not a path
            watch.note(event, arguments)
    finally:
        watch.is_on = True


def _noting_stat(path: Any, **options: Any) -> os.stat_result:
    """Python does not report `Path.exists`, and a file that was absent can appear."""
    try:
        return _stat(path, **options)
    except FileNotFoundError:
        _note("os.stat", (path,))
        raise


@functools.cache
def _listen() -> None:
    sys.addaudithook(_hear)
    os.stat = _noting_stat


@contextlib.contextmanager
def noted() -> Iterator[Reads]:
    """In a worker: yields what the call reads from `watch` on. It is complete after the block."""
    global _watch
    _watch = own = _Watch()
    try:
        yield own.reads
    finally:
        _watch = None
        own.close()


def watch(expected: Mapping[str, str], settings: Iterable[str]) -> None:
    """Call this before loading a user's code. `expected` has the checksums in the run's key.

    A file that one of `settings` names counts as read, since compiled code may open it unseen.
    """
    if _watch is None or _watch.is_on:
        return
    _listen()
    _watch.expected = dict(expected)
    files = (os.path.normpath(os.path.expanduser(text)) for text in settings)
    own = (name for name in files if os.path.abspath(name) not in expected)
    _watch.named = {name: checksum(name) for name in own if os.path.isfile(name)}
    _watch.is_on = True


class Agreement:
    """Keeps a sweep to one version of each file that its runs read."""

    def __init__(self) -> None:
        self._on_disk = functools.cache(checksum)
        self._in_use: dict[str, str] = {}

    def is_current(self, checksums: Mapping[str, str]) -> bool:
        """Whether a stored result that read these may be used. If so, later ones must agree."""
        if any(self._on_disk(name) != found for name, found in checksums.items()):
            return False
        self._in_use |= checksums
        return True

    def conflict(self, reads: Reads) -> str:
        """Why a new result cannot stand beside the sweep's others; empty if it can."""
        for name in reads.written:
            self._in_use.pop(name, None)
        for name in sorted(reads.checksums.keys() - reads.written):
            if self._in_use.setdefault(name, reads.checksums[name]) != reads.checksums[name]:
                return changed(name)
        return ""

    @property
    def checksums(self) -> dict[str, str]:
        """Of the files and folders that the sweep's results have found and read."""
        return {name: found for name, found in self._in_use.items() if found != MISSING}

    @property
    def paths(self) -> set[Path]:
        """All that the sweep's results have read."""
        return {Path(name).resolve() for name in self._in_use}


def changed(what: str) -> str:
    """The error of a run that is not what its sweep began with."""
    return f"{what} changed during the sweep; run the same command again"
