"""Reads what SUMO's C++ code prints, which bypasses Python's `sys.stderr`."""

import contextlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator

_STDERR = 2


def _read_from(start: int) -> str:
    """Reads to the end, which is also where the next write belongs."""
    os.lseek(_STDERR, start, os.SEEK_SET)
    return b"".join(iter(lambda: os.read(_STDERR, 1 << 16), b"")).decode(errors="replace")


def _end_of_log() -> int | None:
    """The size of the file that standard error goes to, if it is one that can be read back."""
    with contextlib.suppress(OSError):
        status = os.fstat(_STDERR)
        if stat.S_ISREG(status.st_mode):
            _read_from(status.st_size)
            return status.st_size
    return None


@contextlib.contextmanager
def captured_stderr() -> Iterator[Callable[[], str]]:
    """Yields a reader of what has been printed in the block, which is passed on afterwards."""
    start = _end_of_log()
    if start is not None:
        # Left in the log, so that a crash loses nothing.
        yield lambda: _read_from(start)
        return
    with tempfile.TemporaryFile() as file:
        sys.stderr.flush()
        original = os.dup(_STDERR)
        os.dup2(file.fileno(), _STDERR)
        try:
            yield lambda: _read_from(0)
        finally:
            printed = _read_from(0)
            os.dup2(original, _STDERR)
            os.close(original)
            sys.stderr.write(printed)
