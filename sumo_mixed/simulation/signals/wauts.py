"""Finds the signals that a WAUT, SUMO's timetable of programs, switches. SUMO does not tell."""

import xml.etree.ElementTree as ET
from pathlib import Path

from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.references import Role, read_xml, referenced_path, references


def _read(path: Path, wauts: dict[str, str]) -> None:
    if b"<wautJunction" in (content := read_xml(path)):
        for each in ET.fromstring(content).iter("wautJunction"):
            wauts[each.attrib["junctionID"]] = each.attrib["wautID"]
    for reference in references(path):
        if reference.role is Role.INCLUDE:
            _read(referenced_path(reference, path), wauts)


def read_wauts(configuration: Configuration) -> dict[str, str]:
    """Each such signal's WAUT, from files that SUMO has accepted."""
    wauts: dict[str, str] = {}
    for path in (*configuration.files("net-file"), *configuration.files("additional-files")):
        _read(path, wauts)
    return wauts
