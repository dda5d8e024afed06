"""The rows of timing.csv: all that a technician enters, for each stage or phase of a plan."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sumo_mixed.arrays import Floats
from sumo_mixed.building.rings import green_of, has_cycle, rings_of
from sumo_mixed.formats.utdf import PRETIMED, Controller
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.plans import Plan, timings
from sumo_mixed.retiming.rings import RingProgram, pedestrian_delay_s
from sumo_mixed.simulation.turns import TURN_WORDS
from sumo_mixed.study.analysis.recommendation import TODAY

Row = dict[str, Any]
_RECALLS = ("none", "minimum", "pedestrian", "maximum", "rest in walk")
_REFERENCES = (
    "the start of the later green", "the start of the first yellow", "the end of the first red",
    "the start of the first green", "the start of the first flashing don't walk",
)  # fmt: skip


def _serves(turns: Sequence[str], state: str, states: Sequence[str]) -> str:
    """Such as "Main St EB through, right". A turn that only ever gives way needs no mention."""
    roads: dict[str, dict[str, bool]] = {}
    for at, names in enumerate(turns):
        is_timed = any(each[at] != "g" for each in states)
        for name in names.splitlines() if state[at] in "Gg" and is_timed else ():
            road, _, turn = name.rpartition(": ")
            own = roads.setdefault(road, {})
            own[turn] = own.get(turn, False) or state[at] == "G" or turn == "crossing"
    order, parts = list(TURN_WORDS.values()), []
    for road, own in roads.items():
        named = [turn for turn in dict.fromkeys([*order, *own]) if turn in own]
        named = [turn for turn in named if turn != TURN_WORDS["U"]] or named
        parts.append(f"{road} {', '.join(k + ' (permitted)' * (not own[k]) for k in named)}")
    return "; ".join(parts)


def _stage_rows(cycle: Cycle, offset_s: float, greens_s: Floats, least_s: Floats) -> Iterator[Row]:
    states = cycle.program.states
    for stage, after in enumerate(cycle.program.after):
        yield {
            "cycle_s": round(greens_s.sum() + cycle.changes_s.sum(), 3),
            "offset_s": offset_s,
            "stage": stage + 1,
            "green_s": greens_s[stage],
            "min_green_s": least_s[stage],
            "change_s": cycle.changes_s[stage],
            "state": states[stage],
            "serves": _serves(cycle.turns, states[stage], states),
            "yellow_s": sum(each.duration_s for each in after if "y" in each.state.lower()),
        }


def _reference(controller: Controller) -> str:
    numbers = [str(k) for k in controller.reference_phases if k in controller.phases]
    moment = _REFERENCES[min(controller.referenced_to, len(_REFERENCES) - 1)]
    if len(numbers) == 1:
        moment = moment.replace("the later ", "").replace("the first ", "")
    return f"{moment} of phase{'s' * (len(numbers) > 1)} {' and '.join(numbers)}"


def _phase_rows(program: RingProgram, controller: Controller) -> Iterator[Row]:
    """In the controller's own tenths of a second, and not on SUMO's steps."""
    rings, keeps_time = rings_of(controller), has_cycle(controller)
    control = "pretimed" if controller.control == PRETIMED else "coordinated"
    zero, states = rings.starts[rings.sides[-1][0][0]], list(program.states.values())
    for barrier, side in enumerate(rings.sides[::-1], 1):
        for ring, numbers in enumerate(side, 1):
            for number in numbers:
                phase, cycle_s = controller.phases[number], rings.cycle / 10
                walking_s = (
                    phase.walk_s and keeps_time and pedestrian_delay_s(phase.walk_s, cycle_s)
                )
                is_held = keeps_time and barrier == 1 and number == numbers[-1]
                is_coordinated = keeps_time and number in controller.reference_phases
                recall = "maximum" if is_held else _RECALLS[min(phase.recall, len(_RECALLS) - 1)]
                yield {
                    "cycle_s": cycle_s,
                    "offset_s": controller.offset_s if keeps_time else None,
                    "green_s": green_of(number, controller, rings) / 10,
                    "min_green_s": phase.min_green_s,
                    "change_s": round(phase.yellow_s + phase.red_s, 1),
                    "state": program.states[number],
                    "serves": _serves(program.turns, program.states[number], states),
                    "yellow_s": phase.yellow_s,
                    "phase": number,
                    "ring": ring,
                    "barrier": barrier,
                    "start_s": (rings.starts[number] - zero) % rings.cycle / 10,
                    "split_s": rings.splits[number] / 10,
                    "extension_s": phase.extension_s,
                    "walk_s": phase.walk_s or None,
                    "pedestrian_clearance_s": phase.clearance_s or None,
                    "pedestrian_delay_s": walking_s or None,
                    "recall": "coordinated" if is_coordinated else recall,
                    "control": control if keeps_time else "free",
                    "reference": _reference(controller) if keeps_time else None,
                    "reference_s": (controller.offset_s - zero / 10) % cycle_s
                    if keeps_time
                    else None,
                    "utdf_node": controller.nodes[0] if controller.nodes else None,
                }


def timing_rows(bounds: Bounds, plans: Mapping[str, Plan]) -> Iterator[Row]:
    """`plans` are by name, and include "today"."""
    for name, plan in plans.items():
        parts = zip(timings(bounds.programs, plan), bounds.genes, strict=True)
        for (program, offset_s, timing), genes in parts:
            if isinstance(program, Cycle):
                is_fixed = program.is_fixed or name != TODAY
                rows = _stage_rows(program, offset_s, timing, genes.min_greens_s)
            else:
                is_fixed = program.controller.control == PRETIMED
                rows = _phase_rows(program, program.retimed(offset_s, timing))
            yield from (
                {"plan": name, "name": program.name, "is_fixed": is_fixed} | k for k in rows
            )
