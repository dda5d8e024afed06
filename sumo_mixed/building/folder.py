"""Puts files into a folder, and never over one that somebody else wrote or changed."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from pathlib import Path

from sumo_mixed.errors import InputError

_RECORD = ".written.json"


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


class OwnFolder:
    """It records the checksum of each file that it writes."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; give a folder to write into")
        self.path = path
        try:
            self._written: dict[str, str] = dict(json.loads((path / _RECORD).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._written = {}

    def is_users(self, name: str) -> bool:
        """Whether a file is there that is not as it was written."""
        file = self.path / name
        return file.exists() and (file.is_dir() or _checksum(file) != self._written.get(name))

    def check_free(self, names: Iterable[str]) -> None:
        """Raises an `InputError` for the first that is the user's."""
        for name in filter(self.is_users, names):
            how = "has been edited" if name in self._written else "is a file of yours"
            raise InputError(f"{self.path / name} {how}; move it, or choose another --out")

    def take(self, *files: Path) -> None:
        """Copy all of them in, or none."""
        self.check_free(each.name for each in files)
        self.path.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, self.path / file.name)
            self._written[file.name] = _checksum(file)
            (self.path / _RECORD).write_text(json.dumps(self._written, indent=1), "utf-8")
