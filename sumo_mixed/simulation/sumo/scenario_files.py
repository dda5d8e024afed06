"""Looks for words in a scenario's files."""

import functools
import re

from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.xml_files import read_xml


class ScenarioFiles:
    """Searches the scenario's files, which can be too large to parse."""

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration

    @functools.cached_property
    def _text(self) -> bytes:
        files = self._configuration.input_files()
        return b"\n".join(read_xml(path) for path in files if path != self._configuration.file)

    def has(self, pattern: bytes) -> bool:
        """Whether any of them matches."""
        return re.search(pattern, self._text) is not None

    def all_state(self, tags: str, attribute: str) -> bool:
        """Whether every element with one of these tags has the attribute."""
        stated = rf"[^>]*\s{attribute}\s*="
        return not self.has(rf"<(?:{tags})(?=\s)(?!{stated})".encode())
