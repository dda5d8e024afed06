"""A user's own SUMO scenario."""

import gzip
import re
import xml.etree.ElementTree as ET
from pathlib import Path
from urllib.parse import unquote

from pydantic import field_validator

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Network, Scenario

# SUMO's options that name input files, with their short forms.
_INPUTS = {
    "net-file", "net", "n", "route-files", "routes", "r", "additional-files", "additional", "a",
    "weight-files", "weights", "w", "load-state",
}  # fmt: skip
_REFERENCE = re.compile(rb"<(?:include\s[^>]*?href|(?:rerouter|variableSpeedSign|calibrator)"
                        rb"\s[^>]*?file)\s*=\s*[\"']([^\"']+)")  # fmt: skip


def _with_includes(path: Path, found: dict[Path, None]) -> None:
    if path in found or not path.is_file():
        return
    found[path] = None
    content = path.read_bytes()
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError):
        return  # SUMO will name the damage
    for name in _REFERENCE.findall(content):
        _with_includes((path.parent / name.decode(errors="replace")).resolve(), found)


class Sumocfg(Network):
    """Runs a .sumocfg as it is: its types, demand, signal programs, begin, end and step length."""

    file: Path
    """In an experiment file, relative to that file."""

    @field_validator("file")
    @classmethod
    def _exists(cls, file: Path) -> Path:
        if not file.is_file():
            raise ValueError("there is no such file; give the path of a .sumocfg")
        return file.resolve()

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        return Scenario(self.file)

    def input_files(self) -> list[Path]:
        try:
            root = ET.parse(self.file).getroot()
        except (ET.ParseError, ValueError) as error:
            raise InputError(f"{self.file} is not a SUMO configuration: {error}") from None
        options = [option for option in root.iter() if option.tag in _INPUTS and option is not root]
        if not options:
            raise InputError(f"{self.file} names no net-file; give the scenario's .sumocfg")
        found = {self.file: None}
        for option in options:
            for name in (option.get("value") or option.get("v") or option.text or "").split(","):
                for spelling in (name.strip(), unquote(name.strip())):
                    _with_includes((self.file.parent / spelling).resolve(), found)
        return list(found)

    def describe(self) -> str:
        return f"The scenario {self.file.name}, with a seeded share of its passenger cars as CAVs."
