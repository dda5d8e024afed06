"""A NEMA program as rings whose splits and order can change."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.building.nema import nema_logic
from sumo_mixed.building.rings import Rings, has_cycle, on_steps, rings_of
from sumo_mixed.formats.utdf import COORDINATED, Controller

_TIMING = ("ring1", "ring2", "barrierPhases", "barrier2Phases", "coordinate-mode", "maxRecall")
_OUTDATED = ("coordinatePhases", "cycle-length", "cycleTime", "total-cycle-length", "file")
"""With `_TIMING`, the parameters of a user's own program that a plan does not copy."""
_WALK_USED_S = 4.0
"""People still set out for so long after the walk signal, by the Highway Capacity Manual."""


class Pair(NamedTuple):
    """Two phases that follow each other in one ring, between two barriers."""

    low: int
    high: int
    is_reversed: bool
    """Whether the higher number goes first today."""


def pedestrian_delay_s(walk_s: float, cycle_s: float) -> float:
    """The Highway Capacity Manual's mean wait for a walk signal."""
    return max(cycle_s - walk_s - _WALK_USED_S, 0.0) ** 2 / (2 * cycle_s)


@dataclass(frozen=True, eq=False)
class RingProgram:
    """Its timing is each phase's split, whether each pair is reversed, and if it is coordinated.

    Its offset is the time of the barrier that ends the coordinated side.
    """

    name: str
    first_movement: int
    controller: Controller
    states: Mapping[int, str]
    unseen_veh_h: Mapping[int, float]
    crossing_s: Mapping[int, float]
    """By phase, the time to walk the crossings that the network itself has."""
    turns: tuple[str, ...]
    """By movement, what it is called."""
    reversible: frozenset[int]
    """The lower phase of each pair whose left turn may lead or lag."""
    step_s: float
    own_logic: ET.Element | None
    """The program, unless it is exactly what its UTDF file gives."""

    @cached_property
    def _stepped(self) -> tuple[Controller, Rings]:
        return on_steps(self.controller, self.step_s)

    @property
    def sides(self) -> list[list[list[int]]]:
        """Each ring's phases before and after the barrier, with the coordinated side last."""
        return self._stepped[1].sides

    @cached_property
    def numbers(self) -> list[int]:
        """The phases, in the order of the timing."""
        return sorted(self.controller.phases)

    @cached_property
    def pairs(self) -> list[Pair]:
        """In the order of the timing."""
        twos = (ring for side in self.sides for ring in side if len(ring) == 2)
        return sorted(Pair(min(ring), max(ring), ring[0] > ring[1]) for ring in twos)

    @cached_property
    def changes_s(self) -> Floats:
        """Each phase's yellow and red, as SUMO shows them."""
        phases = self._stepped[0].phases
        return np.array([phases[k].yellow_s + phases[k].red_s for k in self.numbers])

    @property
    def is_coordinated(self) -> bool:
        """Today."""
        return has_cycle(self.controller)

    @cached_property
    def timing(self) -> Floats:
        """Today's."""
        splits_s = (self._stepped[1].splits[k] / 10 for k in self.numbers)
        return np.array([*splits_s, *(k.is_reversed for k in self.pairs), self.is_coordinated])

    @property
    def cycle_s(self) -> float:
        """Today's. That of a free signal has every green at its maximum."""
        return self._stepped[1].cycle / 10

    @property
    def offset_s(self) -> float:
        """Today's."""
        return self._stepped[1].barrier / 10 * self.is_coordinated

    @cached_property
    def min_greens_s(self) -> Floats:
        """With these or longer, each minimum green and each walk and its clearance is kept."""
        least_s = {}
        for side in self.sides:
            ends = [k for ring in side for k in ring[-1 - (min(ring) in self.reversible) :]]
            for ring, number in [(each, k) for each in side for k in each]:
                own, (at,) = self.controller.phases[number], self.places([number])
                walking_s = max(own.walk_s + own.clearance_s, self.crossing_s[number])
                # Before a barrier, SUMO's green may end with that of the ring that clears longest.
                beside = self.places([k for k in ends if number in ends and k not in ring])
                early_s = (self.changes_s[beside] - self.changes_s[at]).max(initial=0.0)
                least_s[number] = max(own.min_green_s, 1.0, walking_s) + early_s
        return np.array([least_s[number] for number in self.numbers])

    @property
    def layout(self) -> object:
        """Equal for two programs of which each can take the other's timing."""
        rings = [[k if min(k) not in self.reversible else sorted(k) for k in s] for s in self.sides]
        return self.name, rings, self.changes_s.tolist(), self.min_greens_s.tolist()

    def places(self, numbers: list[int]) -> list[int]:
        """Of these phases in the timing."""
        return [self.numbers.index(each) for each in numbers]

    def cycles_s(self, timings: Floats) -> Floats:
        """For each row."""
        own = self.places([number for side in self.sides for number in side[0]])
        return np.asarray(timings[:, own].sum(axis=1))

    def keeps_time(self, timings: Floats) -> Floats:
        """For each row, 1 if it is coordinated and 0 if it runs free."""
        return timings[:, -1]

    def starts_s(self, timings: Floats) -> Floats:
        """For each row, when each phase starts after the offset, with every split used in full."""
        starts_s = np.zeros((len(timings), len(self.numbers)))
        first_side_s = timings[:, self.places(self.sides[0][0])].sum(axis=1, keepdims=True)
        starts_s[:, self.places([k for ring in self.sides[1] for k in ring])] = first_side_s
        for at, pair in enumerate(self.pairs, len(self.numbers)):
            (low, high), is_reversed = self.places([pair.low, pair.high]), timings[:, at]
            starts_s[:, low] += is_reversed * timings[:, high]
            starts_s[:, high] += (1 - is_reversed) * timings[:, low]
        return starts_s

    def middles_s(self, timings: Floats, movement: int) -> Floats:
        """For each row, the middle of this movement's main green, after the offset."""
        letters = (self.states[k][movement - self.first_movement] for k in self.numbers)
        rights = np.array([1000 * (each == "G") + (each == "g") for each in letters])
        at = int(np.argmax(rights * self.timing[: len(rights)]))
        return np.asarray(self.starts_s(timings)[:, at] + (timings[:, at] - self.changes_s[at]) / 2)

    def named(self, timing: Floats) -> Iterator[tuple[str, float]]:
        """For a table of plans."""
        names = [f"split_{number}_s" for number in self.numbers]
        names += [f"phase_{pair.high}_before_{pair.low}" for pair in self.pairs]
        return zip([*names, "is_coordinated"], timing.tolist(), strict=True)

    def retimed(self, offset_s: float, timing: Floats) -> Controller:
        """With an offset in whole seconds from its own reference, as a controller takes it."""
        controller, count = self.controller, len(self.numbers)
        if offset_s == self.offset_s and (timing == self.timing).all():
            return controller
        phases = dict(controller.phases)
        if (timing[:count] != self.timing[:count]).any():
            for number, split_s in zip(self.numbers, timing.tolist(), strict=False):
                green_s = split_s - phases[number].yellow_s - phases[number].red_s
                phases[number] = phases[number]._replace(max_green_s=round(green_s, 1))
        for (low, high, was_reversed), is_reversed in zip(self.pairs, timing[count:], strict=False):
            if is_reversed != was_reversed:
                first, second = phases[low], phases[high]
                phases[low] = first._replace(position=second.position)
                phases[high] = second._replace(position=first.position)
        cycle_s = float(self.cycles_s(timing[None])[0])
        controller = controller._replace(phases=phases, cycle_s=cycle_s)
        if not timing[-1]:
            return controller
        control = controller.control if self.is_coordinated else COORDINATED
        controller = controller._replace(control=control, offset_s=0.0)
        stated_s = round(offset_s - rings_of(controller).barrier / 10) % cycle_s
        return controller._replace(offset_s=stated_s)

    def element(self, offset_s: float, timing: Floats, program_id: str) -> ET.Element:
        """A user's own program keeps its detectors, extensions and kind of controller."""
        controller = self.retimed(offset_s, timing)
        logic = nema_logic(controller, self.states, self.unseen_veh_h, self.step_s)
        logic.attrib |= {"id": self.name, "programID": program_id}
        if self.own_logic is None:
            return logic
        new = {each.attrib["key"]: each for each in logic.iter("param")}
        old = {each.attrib["key"]: each for each in self.own_logic.iter("param")}
        kept = [each for key, each in old.items() if key not in (*_TIMING, *_OUTDATED)]
        extensions = {k.get("name"): k.get("vehext") for k in self.own_logic.iter("phase")}
        phases = logic.findall("phase")
        for phase in phases:
            phase.set("vehext", extensions[phase.get("name")] or phase.attrib["vehext"])
        timed = [new[key] for key in (*_TIMING, "total-cycle-length")]
        logic[:] = [*timed, *(ET.Element("param", each.attrib) for each in kept), *phases]
        if has_cycle(controller) and is_ts2(self.own_logic):
            rings = on_steps(controller, self.step_s)[1]
            first_end = max(rings.splits[ring[-1]] for ring in rings.sides[-1])
            logic.set("offset", f"{(rings.barrier - first_end) % rings.cycle / 10:g}")
        return logic


def is_ts2(logic: ET.Element) -> bool:
    """Its offset is then the start of the first coordinated green, and not the barrier."""
    kind = logic.find("param[@key='controllerType']")
    return kind is None or "170" not in kind.attrib["value"]
