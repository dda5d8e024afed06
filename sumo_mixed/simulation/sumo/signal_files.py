"""Reads signal programs from a scenario's files, and adds more of them to it."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.configuration import Configuration, Given
from sumo_mixed.simulation.sumo.spelling import parse_seconds
from sumo_mixed.simulation.sumo.xml_files import read_xml


def parsed(path: Path, content: bytes) -> ET.Element:
    """The root of the file at `path`, which has this content."""
    try:
        return ET.fromstring(content)
    except ET.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}") from None


def _elements(path: Path) -> Iterator[ET.Element]:
    content = read_xml(path)
    if not any(tag in content for tag in (b"<tlLogic", b"<WAUT", b"<wautJunction", b"<include")):
        return
    for element in parsed(path, content).iter():
        if element.tag == "include":
            yield from _elements(path.parent / element.attrib["href"])
        else:
            yield element


def signal_elements(configuration: Configuration) -> Iterator[ET.Element]:
    """The elements of the network, and of each additional file with signals, as SUMO loads them."""
    for option in ("net-file", "additional-files"):
        for path in configuration.files(option):
            if path.is_file():  # SUMO names one that is missing
                yield from _elements(path)


class Running(NamedTuple):
    """The program with which a signal starts."""

    program_id: str
    offset_s: float
    logic: ET.Element


def offset_of(logic: ET.Element, configuration: Configuration) -> float:
    """A time at which the first phase of this `tlLogic` starts."""
    text = logic.get("offset", "0")
    try:
        return configuration.seconds("begin") if text == "begin" else parse_seconds(text)
    except (ValueError, OverflowError):
        raise InputError(
            f"signal '{logic.get('id')}' has the offset '{text}'; give a time"
        ) from None


def is_program(logic: ET.Element) -> bool:
    """Any other `tlLogic` only gives a loaded program a new offset and parameters."""
    return logic.find("phase") is not None or logic.get("programID") == "off"


def running_programs(
    elements: Iterable[ET.Element], configuration: Configuration
) -> dict[str, Running]:
    """By signal. SUMO runs the last program that it loads, unless a WAUT says otherwise."""
    running: dict[str, Running] = {}
    for logic in (each for each in elements if each.tag == "tlLogic"):
        name, program_id = logic.get("id", ""), logic.get("programID", "<unknown>")
        if is_program(logic):
            running[name] = Running(program_id, offset_of(logic, configuration), logic)
        elif name in running and running[name].program_id == program_id:
            running[name] = running[name]._replace(offset_s=offset_of(logic, configuration))
    return running


def switched_signals(elements: Iterable[ET.Element]) -> set[str]:
    """Those whose programs a WAUT switches by the time of day."""
    return {each.get("junctionID", "") for each in elements if each.tag == "wautJunction"}


def with_programs(configuration: Configuration, programs: bytes, folder: Path) -> Configuration:
    """With one more additional file. It comes last, and SUMO runs the last program loaded."""
    path = folder / "signals.add.xml"
    path.write_bytes(programs)
    files = (*configuration.files("additional-files"), path)
    given = Given(",".join(map(str, files)), files, "the method")
    return replace(configuration, given={**configuration.given, "additional-files": given})
