"""Gives SUMO the scenario's files under names that it can take, and with no output in them."""

import os
import re
import shutil
import tempfile
from pathlib import Path
from xml.sax.saxutils import escape

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.references import (
    Reference,
    Role,
    referenced_path,
    references,
)
from sumo_mixed.simulation.sumo.xml_files import read_xml

NOWHERE = "NUL"
"""SUMO's name, on every system, for an output that is thrown away."""
# SUMO splits at a comma, decodes a percent sign, takes a colon for a socket and TIME for the time.
_MISREAD = re.compile(r"[^\w /.~+@()-]|TIME", re.ASCII)
_UNCHANGED = (Role.PHEMLIGHT_CLASS, Role.SIGNAL_EXPRESSION)


def is_plain(path: Path) -> bool:
    """Whether SUMO takes the absolute `path` literally, wherever it is given."""
    return not _MISREAD.search(path.as_posix()[len(path.drive) :])


def plain_name(name: str) -> str:
    """A file's name, with an underscore for whatever SUMO would misread."""
    return _MISREAD.sub("_", name)


def plain_temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """In the usual place, unless SUMO would misread its name and another place will do."""
    system = Path(os.environ.get("SYSTEMROOT", "/"), "Temp")
    places = [Path(place).resolve() for place in (tempfile.gettempdir(), "/tmp", system)]
    usable = (place for place in places if is_plain(place) and os.access(place, os.W_OK))
    # After a failed start libsumo keeps its files open, and Windows will not delete them.
    return tempfile.TemporaryDirectory(
        prefix="sumo-mixed-", dir=next(usable, places[0]), ignore_cleanup_errors=True
    )


class Stage:
    """A scratch folder with a stand-in for each file that SUMO cannot be given as it is."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.roles: set[Role] = set()
        """Those of the references in the XML files so far."""
        self._stand_ins: dict[Path, Path] = {}
        self._including: list[Path] = []

    def file(self, path: Path) -> Path:
        """A plain name for a file or folder."""
        if is_plain(path):
            return path
        if path not in self._stand_ins:
            link = self._name_stand_in(path)
            if path.exists():
                try:
                    link.symlink_to(path, path.is_dir())
                except OSError:  # Windows keeps links for administrators
                    (shutil.copytree if path.is_dir() else shutil.copyfile)(path, link)
        return self._stand_ins[path]

    def xml(self, path: Path) -> Path:
        """A plain name for the file, or for a copy that writes nothing and has the same lines."""
        if path in self._stand_ins:
            return self._stand_ins[path]
        found = references(path)
        self.roles.update(each.role for each in found)
        if is_plain(path) and all(each.role in (*_UNCHANGED, Role.PICTURE) for each in found):
            return path
        if not found:
            return self.file(path)
        content, done = read_xml(path), 0
        self._including.append(path)
        with self._name_stand_in(path).open("wb") as copy:
            for reference in found:
                value = escape(self._replacement(reference, path), {'"': "&quot;", "'": "&apos;"})
                copy.write(content[done : reference.start] + value.encode(errors="replace"))
                done = reference.end
            copy.write(content[done:])
        self._including.pop()
        return self._stand_ins[path]

    def in_users_terms(self, message: str) -> str:
        """`message` with the user's own file in place of each stand-in."""
        for path, stand_in in self._stand_ins.items():
            message = message.replace(str(stand_in), str(path))
        return message

    def _name_stand_in(self, path: Path) -> Path:
        name = plain_name(path.name)[-100:]
        self._stand_ins[path] = self.folder / f"input-{len(self._stand_ins)}-{name}"
        return self._stand_ins[path]

    def _replacement(self, reference: Reference, within: Path) -> str:
        if reference.role is Role.OUTPUT:
            return NOWHERE
        if reference.role is Role.MEASURING_DEVICE:
            return "1"  # true as a flag, and certain as a probability
        if reference.role in _UNCHANGED:
            return reference.text
        if reference.role is Role.SNAPSHOT:
            return str(self.folder / f"snapshot{plain_name(Path(reference.text).suffix)}")
        path = referenced_path(reference, within)
        if reference.role is Role.PICTURE:
            return str(path)
        # SUMO crashes on either of these.
        if reference.role is Role.INCLUDE and path in self._including:
            raise InputError(f"{path} includes itself")
        if reference.role is Role.SCHEDULE and not path.is_file():
            raise InputError(f"{within} names {path}, and there is no such file")
        is_xml = reference.role in (Role.INCLUDE, Role.SCHEDULE)
        return str(self.xml(path) if is_xml else self.file(path))
