"""A plan, as numbers and as SUMO's additional file."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.rings import RingProgram

Program = Cycle | RingProgram
Plan = tuple[float, ...]
"""For each signal in turn, its offset and then its program's timing."""


def timings_of(
    programs: Sequence[Program], plans: Floats
) -> Iterator[tuple[Program, Floats, Floats]]:
    """Each signal with its offsets and timings, which have a row for each plan."""
    at = 0
    for program in programs:
        end = at + 1 + len(program.timing)
        yield program, plans[:, at], plans[:, at + 1 : end]
        at = end


def timings(
    programs: Sequence[Program], plan: Plan | Floats
) -> Iterator[tuple[Program, float, Floats]]:
    """Each signal with its offset and timing."""
    for program, offsets_s, own in timings_of(programs, np.array([plan], float)):
        yield program, float(offsets_s[0]), own[0]


def todays(programs: Sequence[Program]) -> Plan:
    """The plan that these signals have."""
    return tuple(float(k) for each in programs for k in (each.offset_s, *each.timing))


def plan_file(programs: Sequence[Program], plan: Plan, program_id: str) -> bytes:
    """An additional file, to load after the scenario's own."""
    root = ET.Element("additional")
    root.extend([k.element(offset, own, program_id) for k, offset, own in timings(programs, plan)])
    ET.indent(root)
    return bytes(ET.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"
