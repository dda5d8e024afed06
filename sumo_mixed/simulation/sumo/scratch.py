"""Temporary folders, and the error for one that has no room."""

import contextlib
import errno
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sumo_mixed.errors import SetupError

_LEAST_FREE_BYTES = 1 << 14


def no_room(folder: Path) -> SetupError:
    """The error for a file in this temporary folder that could not be written whole."""
    place = next((p for p in folder.parents if not p.name.startswith("sumo-mixed-")), folder)
    return SetupError(
        f"the temporary folder {place} is full; free some space, or set TMPDIR to another folder"
    )


@contextlib.contextmanager
def naming_a_full_disk(folder: Path) -> Iterator[None]:
    """SUMO says nothing when a write fails, so a full disk shows as a fault in what it wrote."""
    try:
        yield
    except Exception as error:
        is_refused = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        is_here = is_refused and str(getattr(error, "filename", "")).startswith(str(folder))
        if is_here or shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            raise no_room(folder) from error
        raise


@contextlib.contextmanager
def temporary_folder() -> Iterator[Path]:
    """It is removed after the block."""
    with (
        tempfile.TemporaryDirectory(prefix="sumo-mixed-") as name,
        naming_a_full_disk(Path(name)),
    ):
        yield Path(name)
