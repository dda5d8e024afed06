"""Puts the scenario's own phases under one of SUMO's logics, for a method that asks for one.

They go into an additional file: SUMO ignores the parameters of a logic that is set over TraCI.
"""

import xml.etree.ElementTree as ET
from collections import defaultdict
from pathlib import Path

from sumo_mixed.control import SumoLogic
from sumo_mixed.errors import InputError
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.gap_out import check_actuation, green_limits_s
from sumo_mixed.simulation.signals.program import read_program
from sumo_mixed.simulation.signals.states import Phase
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.signal_files import signal_elements, with_programs
from sumo_mixed.simulation.sumo.spelling import parse_seconds

_CYCLIC = ("static", "actuated", "delay_based")


def _phase(element: ET.Element) -> Phase:
    duration = element.attrib["duration"]
    times = (duration, element.get("minDur", duration), element.get("maxDur", duration))
    return Phase(element.attrib["state"], *map(parse_seconds, times))


def _rewritten(
    own: ET.Element, crossing_m: dict[int, float], logic: SumoLogic
) -> ET.Element | None:
    """None for a program that is not a plain cycle with a choice."""
    elements = own.findall("phase")
    is_in_order = all(
        each.get("next", "").split() in ([], [str((i + 1) % len(elements))])
        for i, each in enumerate(elements)
    )
    if not (elements and is_in_order and own.get("type", "static") in _CYCLIC):
        return None
    phases = tuple(map(_phase, elements))
    lengths_m = tuple(crossing_m.get(index, 0.0) for index in range(len(phases[0].state)))
    program = read_program(phases, lengths_m, own.get("type", "static") != "static")
    if len(program.stages) < 2:
        return None
    new = ET.Element("tlLogic", id=own.attrib["id"], type=logic.kind, programID="sumo-mixed")
    for key, value in logic.parameters.items():
        ET.SubElement(new, "param", key=key, value=str(value))
    for phase, stage in zip(phases, program.stage_of_phase, strict=True):
        written = ET.SubElement(new, "phase", state=phase.state, duration=str(phase.duration_s))
        if stage >= 0 and program.stage_of_phase.count(stage) == 1:
            shortest_s, longest_s = green_limits_s(logic.limits, program.stages[stage])
            written.attrib |= {"minDur": str(shortest_s), "maxDur": str(longest_s)}
    return new


def under_sumo_logic(
    configuration: Configuration, logic: SumoLogic | None, setup: Setup, folder: Path
) -> Configuration:
    """The configuration with the programs that the method asks for, if any."""
    if logic is None:
        return configuration
    check_actuation(logic.limits)
    if setup.sensing.mode != "all" or setup.signals.max_red_s is not None:
        raise InputError(
            "SUMO runs it, on detectors of its own, so neither sensing.mode nor signals.max_red_s "
            "could bind it; leave it out"
        )
    programs: dict[str, ET.Element] = {}
    length_m: dict[str, float] = {}
    crossing_m: dict[str, dict[int, float]] = defaultdict(dict)
    for each in signal_elements(configuration):
        if each.tag == "tlLogic" and each.find("phase") is not None:
            programs[each.attrib["id"]] = each  # SUMO runs the last that it loads
        elif each.tag == "wautJunction":
            raise InputError("a WAUT would switch its programs off again; leave it out")
        elif each.get("function") == "crossing":
            length_m[each.attrib["id"]] = float(each[0].attrib["length"])
        elif each.tag == "connection" and each.get("tl"):
            lengths_m = (length_m.get(each.attrib[end], 0.0) for end in ("from", "to"))
            known, index = crossing_m[each.attrib["tl"]], int(each.attrib["linkIndex"])
            known[index] = max(known.get(index, 0.0), *lengths_m)
    root = ET.Element("additional")
    rewritten = (_rewritten(own, crossing_m[name], logic) for name, own in programs.items())
    root.extend([each for each in rewritten if each is not None])
    if not len(root):
        raise InputError("it needs a signal whose program is a plain cycle of two stages or more")
    return with_programs(configuration, ET.tostring(root), folder)
