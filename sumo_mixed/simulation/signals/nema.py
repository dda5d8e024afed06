"""Reads a NEMA ring-and-barrier program as stages, each a pair of phases that may show together."""

import functools
import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.junction import Stage
from sumo_mixed.simulation.signals.intergreens import Rules
from sumo_mixed.simulation.signals.program import WALKING_SPEED_M_S, Program
from sumo_mixed.simulation.signals.states import GO, PRIORITY, fitted, rights, showing
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.signal_files import is_program, signal_elements
from sumo_mixed.simulation.sumo.spelling import parse_seconds

STATED_TIMES = "stated-times"
"""A parameter with each phase's true minimum and red, which a built program may lengthen."""
_ALL_PHASES = "1,2,3,4,5,6,7,8"
"""SUMO's default for `minRecall`."""
_BY_RIGHT = "rsgG"
_Ring = tuple[list[int], list[int]]
"""Its phases on each side of the barrier."""


class _Phase(NamedTuple):
    state: str
    min_s: float
    max_s: float
    yellow_s: float
    red_s: float


class _Pair(NamedTuple):
    side: int
    phases: tuple[int, int]
    """Of each ring; 0 where a ring has none to show."""


class NemaPrograms:
    """A scenario's. TraCI reports neither their yellows nor their reds, so its files are read."""

    def __init__(self, configuration: Configuration, plan: bytes | None = None) -> None:
        self._configuration, self._plan = configuration, plan

    @functools.cached_property
    def _logics(self) -> dict[tuple[str | None, str | None], ET.Element]:
        elements = [*signal_elements(self._configuration), *ET.fromstring(self._plan or b"<plan/>")]
        logics = (each for each in elements if each.get("type") == "NEMA" and is_program(each))
        return {(each.get("id"), each.get("programID")): each for each in logics}

    def read(
        self, name: str, program_id: str, crossing_m: Sequence[float], for_plan: bool = False
    ) -> Program | None:
        """None for a program that does not spell out two rings, both barriers and every time."""
        try:
            return _program(self._logics[name, program_id], np.array(crossing_m, float), for_plan)
        except (KeyError, ValueError):
            return None


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.replace(",", " ").split()]


def _ring(order: list[int], first_end: int, second_end: int) -> _Ring:
    order = [phase for phase in order if phase]
    start = order.index(second_end) + 1
    order = order[start:] + order[:start]
    return order[: order.index(first_end) + 1], order[order.index(first_end) + 1 :]


def parameters_of(logic: ET.Element) -> dict[str, str]:
    """Of a `tlLogic`."""
    return {each.attrib["key"]: each.attrib["value"] for each in logic.iter("param")}


def rings_in(parameters: Mapping[str, str]) -> list[_Ring]:
    """Each has its coordinated side first."""
    coordinated = parameters.get("coordinatePhases") or parameters["barrier2Phases"]
    ends = _numbers(coordinated), _numbers(parameters["barrierPhases"])
    orders = (_numbers(parameters[key]) for key in ("ring1", "ring2"))
    return [_ring(*each) for each in zip(orders, *ends, strict=True)]


def recalls_of(parameters: Mapping[str, str]) -> tuple[set[int], set[int]]:
    """The phases on maximum recall, and those on any."""
    to_maximum = set(_numbers(parameters.get("maxRecall", "")))
    return to_maximum, to_maximum.union(_numbers(parameters.get("minRecall", _ALL_PHASES)))


def _pairs(rings: Sequence[_Ring]) -> list[_Pair]:
    """A phase that both rings list shows alone, and so does one that is left with no partner."""
    pairs = []
    for side, (first, second) in enumerate(zip(*rings, strict=True)):
        own = [
            (a, b) for a, b in product(first, second) if a == b or not (a in second or b in first)
        ]
        lone = [(a, 0) for a in first if all(a != pair[0] for pair in own)]
        lone += [(0, b) for b in second if all(b != pair[1] for pair in own)]
        pairs += [_Pair(side, each) for each in (*lone, *own)]
    return pairs


def _left_out(rings: Sequence[_Ring], start: _Pair, end: _Pair) -> set[int] | None:
    """The phases that this move passes over; None where a ring would have to go back."""
    phases = set[int]()
    for ring, a, b in zip(rings, start.phases, end.phases, strict=True):
        order = ring[start.side] + (ring[end.side] if start.side != end.side else [])
        first = order.index(a) if a else -1
        last = order.index(b) if b else len(order) - len(ring[end.side])
        if last < first:
            return None
        phases.update(order[first + 1 : last])
    return phases - {*end.phases}


def _program(logic: ET.Element, crossing_m: Floats, for_plan: bool) -> Program:
    phases = {
        int(each.attrib["name"]): _Phase(
            fitted(each.attrib["state"], len(crossing_m)),
            *(parse_seconds(each.attrib[key]) for key in ("minDur", "maxDur", "yellow", "red")),
        )
        for each in logic.iter("phase")
    }
    given = parameters_of(logic)
    rings, (to_maximum, recalled) = rings_in(given), recalls_of(given)
    pairs, states, stages = _pairs(rings), [], []
    for pair in pairs:
        own = {number: phases[number] for number in pair.phases if number}
        letters = zip(*(phase.state for phase in own.values()), strict=True)
        states.append(state := "".join(max(each, key=_BY_RIGHT.find) for each in letters))
        shortest_s = max(p.max_s if n in to_maximum else p.min_s for n, p in own.items())
        longest_s = max(shortest_s, *(phase.max_s for phase in own.values()))
        serves, protects = showing(state, GO), showing(state, PRIORITY)
        stages.append(Stage(longest_s, shortest_s, longest_s, serves, protects))
    moves = np.zeros((len(pairs), len(pairs)), dtype=bool)
    passed = np.zeros((*moves.shape, 2 * len(crossing_m)), dtype=bool)
    for (i, start), (j, end) in permutations(enumerate(pairs), 2):
        left_out = _left_out(rings, start, end)
        moves[i, j] = left_out is not None and not left_out & recalled
        for number in left_out or ():
            passed[i, j] |= rights(phases[number].state)
    stated = re.findall(r"(\d+):([\d.]+)/([\d.]+)", given.get(STATED_TIMES, "") * for_plan)
    for number, least_s, red_s in stated:
        own_phase = phases[int(number)]
        phases[int(number)] = own_phase._replace(
            min_s=min(own_phase.min_s, float(least_s)), red_s=min(own_phase.red_s, float(red_s))
        )
    rules = _rules(phases, states, crossing_m / WALKING_SPEED_M_S, for_plan)
    program = Program(tuple(stages), tuple(states), (), (), moves, passed, rules)
    if np.isinf(program.distances).any():
        raise ValueError("some pair of phases can never follow the others")
    return program


def _rules(
    phases: Mapping[int, _Phase], states: Sequence[str], walk_s: Floats, for_plan: bool
) -> Rules:
    """A movement has the shortest minimum of its phases, and the longest yellow and red.

    A plan is rings too, in which each phase has its own, and so it is held to the shortest.
    """
    goes = np.array([showing(phase.state, GO) for phase in phases.values()])
    min_s, _, yellow_s, red_s = np.array([phase[1:] for phase in phases.values()]).T[:, :, None]

    def of_movements(times_s: Floats, is_least: bool) -> Floats:
        own_s = np.ma.array(goes * times_s, mask=~goes)
        return np.asarray((own_s.min(axis=0) if is_least else own_s.max(axis=0)).filled(0.0))

    clearing_s = np.maximum(of_movements(yellow_s + red_s, for_plan), walk_s)
    granted = np.array([rights(state) for state in states])
    conflicts = ~(granted.T @ granted)
    return Rules(
        np.where(walk_s > 0, 0.0, of_movements(yellow_s, for_plan)),
        np.zeros(len(walk_s)),
        of_movements(min_s, True),
        walk_s > 0,
        conflicts,
        np.where(conflicts, np.tile(clearing_s, 2)[:, None], -np.inf),
    )
