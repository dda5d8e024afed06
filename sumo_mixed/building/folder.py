"""A model's folder. A user may edit its files, so it refuses to replace one that was edited."""

from collections.abc import Iterable
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.study.store.own_files import OwnFiles


class OwnFolder(OwnFiles):
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file; give a folder to write into")
        super().__init__(path)
        self.path = path

    def check_unedited(self, names: Iterable[str]) -> None:
        """Raises an `InputError` for the first that is the user's."""
        for name in filter(self.is_users, names):
            how = "has been edited" if name in self.names else "is a file of yours"
            raise InputError(f"{self.path / name} {how}; move it, or choose another --out")

    def take(self, *files: Path) -> None:
        """Copy all of them in, or none."""
        self.check_unedited(each.name for each in files)
        self.write({each.name: each.read_bytes() for each in files})
