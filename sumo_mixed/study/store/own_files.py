"""Writes a result folder's tables, plans, figures and films, and never destroys a user's file.

The folder lists the checksum of each file that was written here. A file that is not listed is the
user's, and so is one that has been edited since.
"""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from sumo_mixed.errors import InputError, warn

LISTING = ".written.json"
KEPT = "previous/kept"


def write_through(path: Path, content: bytes) -> None:
    """Return only once the content is on the disk."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    """After any interruption the file is either the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        write_through(partial, content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _checksum_of(path: Path) -> str:
    return _checksum(path.read_bytes()) if path.is_file() else ""


class OwnFiles:
    """A name is a path within the folder, or the absolute path of a file outside it."""

    def __init__(self, folder: Path, unlisted: Iterable[str] = ()) -> None:
        """`unlisted` are ours if the folder has no list, and any of them may have been edited."""
        self._folder = folder
        try:
            listed = json.loads((folder / LISTING).read_bytes())
            self._checksums = {name: list(checksums) for name, checksums in listed.items()}
        except (OSError, ValueError, TypeError, AttributeError, RecursionError):
            self._checksums = {name: [] for name in unlisted if (folder / name).is_file()}

    @property
    def names(self) -> list[str]:
        """Those within the folder that were written here, whether or not they were edited."""
        inside = (n for n in self._checksums if not Path(n).anchor and ".." not in Path(n).parts)
        return [name for name in inside if (self._folder / name).is_file()]

    def is_users(self, name: str) -> bool:
        """Whether something is there that is not as it was written here."""
        path = self._folder / name
        return path.exists() and _checksum_of(path) not in filter(
            None, self._checksums.get(name, ())
        )

    def check_free(self, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
        """Raise an `InputError` if writing these would replace a user's file or an input."""
        for name in names:
            path = self._folder / name
            blocking = [p for p in Path(name).parents[:-1] if (self._folder / p).is_file()]
            if blocking or (path.exists() and name not in self._checksums):
                shown = blocking[0].as_posix() if blocking else name
                raise InputError(
                    f"{self._folder} has a {shown} that is not ours; choose another --out"
                )
            if path.resolve() in inputs:
                raise InputError(
                    f"this command reads {path}, and would replace it; choose another --out"
                )

    def write(self, files: Mapping[str, bytes]) -> None:
        """Whatever is in the way, and is not as it was written here, is kept under previous/."""
        self._make_way({name: _checksum(content) for name, content in files.items()})
        for name, content in files.items():
            write_atomically(self._folder / name, content)

    def write_to(self, path: Path, content: bytes) -> None:
        """The same for a file that the user has named, which may be anywhere."""
        path, folder = path.parent.resolve() / path.name, self._folder.resolve()
        name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
        # A folder that can only be read may still give a new file.
        with contextlib.suppress(*() if path.exists() else (OSError,)):
            self._make_way({name: _checksum(content)})
        write_atomically(path, content)

    def move(self, names: Iterable[str], folder: Path, inputs: Collection[Path] = ()) -> None:
        """Move these into another result folder. Any that is one of `inputs` stays here too."""
        found = {name: _checksum_of(self._folder / name) for name in names}
        edited = {n for n, checksum in found.items() if checksum not in self._checksums[n]}
        OwnFiles(folder)._make_way(found, edited)
        for name in found:
            path, moved = self._folder / name, folder / name
            moved.parent.mkdir(parents=True, exist_ok=True)
            if path.resolve() in inputs:
                write_atomically(moved, path.read_bytes())
                continue
            shutil.move(path, moved)
            if self._checksums.pop(name) and name in edited:
                warn(f"{path} was edited by hand, and has moved to {moved} with its sweep.")
            with contextlib.suppress(OSError):  # only if it is empty
                path.parent.rmdir()
        self._save()

    def _make_way(self, coming: Mapping[str, str], edited: Collection[str] = ()) -> None:
        """The list has both the old and the new checksum, as the writing may be interrupted."""
        kept = []
        for name, checksum in coming.items():
            path = self._folder / name
            present = _checksum_of(path)
            is_ours = present in self._checksums.get(name, ())
            if path.exists() and not is_ours and present != checksum:
                self._keep(path, present)
                kept.append(name)
            self._checksums[name] = [checksum] * (name not in edited) + [present] * is_ours
        self._save()
        if kept:
            warn(
                f"What is replaced may hold work of yours, and is kept in {self._folder / KEPT}: "
                f"{', '.join(kept)}."
            )

    def _keep(self, path: Path, checksum: str) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder, and a file is to be written there; rename it")
        write_atomically(self._folder / KEPT / f"{checksum[:8]}-{path.name}", path.read_bytes())

    def _save(self) -> None:
        write_atomically(self._folder / LISTING, json.dumps(self._checksums, indent=1).encode())
