"""Reads a NEMA program for a retiming, from its UTDF file where it was built from one."""

import functools
import math
import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.building.demand import STEP_S
from sumo_mixed.building.nema import PEDESTRIAN_TIMES, UNDETECTED_FLOWS, UTDF_NODE, nema_logic
from sumo_mixed.building.rings import rings_of
from sumo_mixed.errors import InputError
from sumo_mixed.formats import utdf
from sumo_mixed.formats.utdf import Controller, Phase
from sumo_mixed.retiming.rings import RingProgram, is_ts2
from sumo_mixed.simulation.signals.nema import parameters_of, recalls_of, rings_in
from sumo_mixed.simulation.signals.program import WALKING_SPEED_M_S
from sumo_mixed.simulation.sumo.signal_files import Running
from sumo_mixed.simulation.sumo.spelling import parse_flag, parse_seconds

_FIRST_GREEN, _END_OF_RED = 3, 2
"""UTDF's numbers for what an offset refers to."""
_USUAL_CYCLE, _USUAL_EXTENSION = "60", "2"
_TIMES = re.compile(r"(\d+):(\d+\.?\d*)\+(\d+\.?\d*)")


class Letter(NamedTuple):
    """What one letter of a signal's state controls."""

    name: str
    is_straight: bool
    foes: set[int]
    """The letters whose paths it meets."""
    crossing_m: float


def _pedestrian_times(logic: ET.Element) -> dict[int, tuple[float, float]]:
    text = parameters_of(logic).get(PEDESTRIAN_TIMES, "")
    if _TIMES.sub("", text).strip(" ,"):
        raise InputError(
            f"signal '{logic.get('id')}' has the {PEDESTRIAN_TIMES} '{text}'; write each phase's "
            "walk and clearance as in '2:7+13 4:5+27'"
        )
    return {int(k): (float(walk), float(clear)) for k, walk, clear in _TIMES.findall(text)}


def _own_controller(running: Running) -> Controller | None:
    """None unless each phase is in one ring, or has a whole side of both to itself."""
    logic, given = running.logic, parameters_of(running.logic)
    rings, (to_maximum, recalled) = rings_in(given), recalls_of(given)
    places, walking = dict[int, tuple[int, int, int]](), _pedestrian_times(logic)
    for barrier, (first, second) in enumerate(zip(*rings, strict=True), 1):
        if first != second and set(first) & set(second):
            return None
        for ring, own in enumerate([first, second][: 1 + (first != second)], 1):
            places |= {number: (barrier, ring, at) for at, number in enumerate(own, 1)}
    phases = {}
    for each in (k for k in logic.iter("phase") if int(k.attrib["name"]) in places):
        number, stated = int(each.attrib["name"]), {"vehext": _USUAL_EXTENSION, **each.attrib}
        times_s = (
            parse_seconds(stated[k]) for k in ("minDur", "maxDur", "vehext", "yellow", "red")
        )
        least_s, most_s, extension_s, yellow_s, red_s = times_s
        phases[number] = Phase(
            *places[number], least_s, most_s, extension_s, yellow_s, red_s,
            utdf.MAX_RECALL if number in to_maximum else utdf.MIN_RECALL * (number in recalled),
            *walking.get(number, (0.0, 0.0)), 0.0, None, None,
        )  # fmt: skip
    is_coordinated = parse_flag(given.get("coordinate-mode", "false"))
    controller = Controller(
        (),
        utdf.COORDINATED if is_coordinated else utdf.ACTUATED,
        parse_seconds(given.get("total-cycle-length") or given.get("cycle-length", _USUAL_CYCLE)),
        running.offset_s,
        _FIRST_GREEN if is_ts2(logic) else _END_OF_RED,
        tuple(dict.fromkeys(ring[0][-1] for ring in rings)),
        phases,
    )
    return controller if rings_of(controller).fit_sumo else None


def _spelt(logic: ET.Element) -> object:
    return float(logic.get("offset", 0)), [sorted(each.items()) for each in logic]


def _reversible(
    controller: Controller, states: Mapping[int, str], letters: Sequence[Letter]
) -> Iterator[int]:
    """A protected left and the through that it crosses, unless the other order is a yellow trap.

    That is a turner who gives way, and who sees yellow while the oncoming traffic keeps its green.
    """

    def showing(number: int, letter: str) -> set[int]:
        return {at for at, each in enumerate(states[number][: len(letters)]) if each == letter}

    always = set.intersection(*(showing(number, "g") for number in states))
    for side in (each for each in rings_of(controller).sides if len(each) == 2):
        for ring, other in (each for each in (side, side[::-1]) if len(each[0]) == 2):
            straight = [any(letters[at].is_straight for at in showing(k, "G")) for k in ring]
            oncoming = set().union(*(showing(number, "G") for number in other))
            is_trap = any(letters[at].foes & oncoming for at in showing(ring[1], "g") - always)
            if sum(straight) == 1 and all(showing(k, "G") for k in ring) and not is_trap:
                yield min(ring)


class RingReader:
    """Of one scenario. `timing_file` is where its UTDF file is, if it has one."""

    def __init__(self, timing_file: Path, step_s: float) -> None:
        self._file = timing_file
        self._step_s = STEP_S if math.isclose(STEP_S / step_s, round(STEP_S / step_s)) else 1.0

    @functools.cached_property
    def _controllers(self) -> dict[str, Controller]:
        return utdf.read_utdf(self._file).controllers if self._file.is_file() else {}

    def read(
        self, running: Running, first_movement: int, letters: Sequence[Letter]
    ) -> RingProgram | None:
        """None for rings that cannot be retimed."""
        logic, given = running.logic, parameters_of(running.logic)
        if (controller := _own_controller(running)) is None:
            return None
        states = {int(each.attrib["name"]): each.attrib["state"] for each in logic.iter("phase")}
        states = {number: states[number] for number in controller.phases}
        flows = re.findall(r"(\d+):(\S+)", given.get(UNDETECTED_FLOWS, ""))
        unseen_veh_h = {int(number): float(flow) for number, flow in flows}
        stated = self._controllers.get(given[UTDF_NODE]) if given.get(UTDF_NODE) else None
        is_as_built = False
        if stated and stated.phases.keys() == states.keys() and rings_of(stated).fit_sumo:
            is_as_built = _spelt(nema_logic(stated, states, unseen_veh_h)) == _spelt(logic)
            is_as_built &= running.offset_s == float(logic.get("offset", 0))
            controller = stated if is_as_built else controller

        def crossing_s(state: str) -> float:
            shown = (k.crossing_m for k, each in zip(letters, state, strict=False) if each in "Gg")
            return math.ceil(max(shown, default=0.0) / WALKING_SPEED_M_S)

        return RingProgram(
            logic.attrib["id"],
            first_movement,
            controller,
            states,
            unseen_veh_h if is_as_built else {},
            {number: crossing_s(state) for number, state in states.items()},
            tuple(each.name for each in letters),
            frozenset(_reversible(controller, states, letters)),
            self._step_s,
            None if is_as_built else logic,
        )
