"""The rules for a loaded plan, which may not be its own judge.

They come from the network's right of way, and from the program that the plan replaces.
"""

import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools
from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.signals.follower import phases_of
from sumo_mixed.simulation.signals.intergreens import Rules, own_gaps, shortest_spells
from sumo_mixed.simulation.signals.movements import Link, Movement, crossing_of
from sumo_mixed.simulation.signals.nema import NemaPrograms
from sumo_mixed.simulation.signals.program import DEFAULT_MIN_GREEN_S, has_limits, read_program
from sumo_mixed.simulation.signals.states import GO, Phase, rights, showing
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.signal_files import running_programs, signal_elements

_USUAL_YELLOW_S = 3.0
"""Where the replaced program has no yellow at all to go by."""


class _Way(NamedTuple):
    """A link through a junction, with its row of the right of way."""

    start: str
    end: str
    is_straight: bool
    foes: str
    yields: str


def _ways(sumo: Sumo, junction: ET.Element) -> list[_Way]:
    """In the order of the junction's requests, none of which leads onto a walking area."""
    links = [
        (start, end, direction == "s" and not end.startswith(":"))
        for start in junction.get("incLanes", "").split()
        for end, *_, direction, _ in sumo.lane.getLinks(start)
        if crossing_of(Link("", end, "")) or not (start.startswith(":") or end.startswith(":"))
    ]
    return [
        _Way(*link, request.attrib["foes"][::-1], request.attrib["response"][::-1])
        for link, request in zip(links, junction.iter("request"), strict=False)
    ]


def _clashes(sumo: Sumo, junctions: Mapping[str, ET.Element], own: Sequence[Movement]) -> Bools:
    """Over `rights`: the pairs whose paths meet, unless one is a turn that would give way."""
    count, letters = len(own), dict[object, list[int]]()
    for letter, movement in enumerate(own):
        for link in movement.links:
            letters.setdefault(crossing_of(link) or link[:2], []).append(letter)
    clashes = np.zeros((2 * count, 2 * count), dtype=bool)
    for name in {sumo.edge.getToJunction(road_of(k.start)) for each in own for k in each.links}:
        rows = [
            (index, letter, way)
            for index, way in enumerate(_ways(sumo, junctions[name]))
            for letter in letters.get(way[:2]) or letters.get(way.end, [])
        ]
        for (i, first, one), (j, second, other) in permutations(rows, 2):
            if one.foes[j] == "1":
                # A priority green gives way to nobody, and a permissive one as the network says.
                first_right = first + count * (one.yields[j] == "1" and not one.is_straight)
                second_right = second + count * (other.yields[i] == "1" and not other.is_straight)
                clashes[first_right, second_right] = clashes[second_right, first_right] = True
    return clashes


def _rules(clashes: Bools, own: Rules, phases: Sequence[Phase], is_cycle: bool) -> Rules:
    """Whatever the replaced program does itself, a plan may do too."""
    granted = np.array([rights(phase.state) for phase in phases])
    conflicts = clashes & (~(granted.T @ granted) if is_cycle else own.conflicts)
    goes = np.array([showing(phase.state, GO) for phase in phases])
    ends = goes.any(axis=0) > goes.all(axis=0)
    usual_s = min(own.yellow_s[own.yellow_s > 0], default=_USUAL_YELLOW_S)
    yellow_s = np.where(ends | own.is_crossing, own.yellow_s, usual_s)
    # A pair that the program never runs in turn needs the least clearance that it gives any pair.
    known_s = np.where(conflicts & np.isfinite(own.intergreen_s), own.intergreen_s, np.inf)
    least_s = np.where(np.isfinite(known_s), known_s.min(axis=1, keepdims=True), np.inf)
    intergreen_s = np.where(np.isfinite(least_s), least_s, np.tile(yellow_s, 2)[:, None])
    min_green_s = np.where(goes.any(axis=0), own.min_green_s, DEFAULT_MIN_GREEN_S)
    if is_cycle and not has_limits(phases):  # a time to walk is our guess, and binds no plan
        min_green_s = np.minimum(min_green_s, DEFAULT_MIN_GREEN_S)
    if is_cycle:
        is_in_turn = np.isfinite(known_s) & np.isclose(known_s, own_gaps(phases))
        intergreen_s = np.where(is_in_turn, known_s, intergreen_s)
        min_green_s = np.minimum(min_green_s, shortest_spells(phases, GO))
    return Rules(
        yellow_s,
        np.zeros(len(yellow_s)),
        min_green_s,
        own.is_crossing,
        conflicts,
        np.where(conflicts, intergreen_s, -np.inf),
    )


def plan_rules(
    sumo: Sumo,
    configuration: Configuration,
    plan: bytes,
    movements: Mapping[str, Sequence[Movement]],
    nema: NemaPrograms,
) -> dict[str, Rules]:
    """For each signal to which the plan gives phases. `configuration` is without the plan."""
    elements = list(signal_elements(configuration))
    running = running_programs(elements, configuration)
    junctions = {each.attrib["id"]: each for each in elements if each.tag == "junction"}
    found = {}
    for name in (k.attrib["id"] for k in ET.fromstring(plan) if k.find("phase") is not None):
        replaced, own = running[name], movements[name]
        logics = sumo.trafficlight.getAllProgramLogics(name)
        phases = phases_of(next(k for k in logics if k.programID == replaced.program_id), len(own))
        crossing_m = tuple(movement.crossing_m for movement in own)
        is_actuated = replaced.logic.get("type", "static") != "static"
        program = nema.read(name, replaced.program_id, crossing_m, for_plan=True) or read_program(
            phases, crossing_m, is_actuated
        )
        found[name] = _rules(
            _clashes(sumo, junctions, own), program.rules, phases, program.is_cycle
        )
    return found
