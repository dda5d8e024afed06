"""Writes a controller as SUMO's NEMA program, for a new model and for a retimed one alike."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence
from itertools import permutations

from sumo_mixed.building.demand import STEP_S
from sumo_mixed.building.rings import Rings, green_of, has_cycle, on_steps, tenths
from sumo_mixed.formats.sumo_xml import element
from sumo_mixed.formats.utdf import (
    MAX_RECALL,
    MIN_RECALL,
    PEDESTRIAN_RECALL,
    PRETIMED,
    Controller,
    Phase,
)
from sumo_mixed.simulation.signals.nema import STATED_TIMES

PEDESTRIAN_TIMES, UNDETECTED_FLOWS, UTDF_NODE = "pedestrian-times", "undetected-flows", "utdf-node"
"""Parameters that SUMO ignores, and that a retiming reads."""
_DETECTOR_M, _PERMITTED_HEADWAY_S = 15, 2.5


def _is_walked(phase: Phase, cycle_s: float) -> bool:
    """Nobody walks here, so a phase that is called in most cycles always has its walking time."""
    calls = phase.pedestrian_calls_h * cycle_s / 3600
    return phase.recall == PEDESTRIAN_RECALL or calls > math.log(2)


def least_green_s(phase: Phase, cycle_s: float, unseen_veh_h: float) -> float:
    """A lane that SUMO cannot detect gets the time for the queue of a busy cycle."""
    queue = unseen_veh_h * cycle_s / 3600
    clearing_s = (queue + math.sqrt(queue) + 1) * _PERMITTED_HEADWAY_S * (queue > 0)
    walking_s = (phase.walk_s + phase.clearance_s) * _is_walked(phase, cycle_s)
    return STEP_S * math.ceil(max(phase.min_green_s, walking_s, clearing_s) / STEP_S)


def _longer_reds_s(
    controller: Controller, rings: Rings, least_s: Mapping[int, float]
) -> dict[int, float]:
    """What gives both rings the same force-off before a barrier, where SUMO needs that.

    With two, it crosses the barrier late, and skips a phase whose minimum then does not fit. Off
    the coordinated side, it may also start a phase between the two and hold it far too long.
    """
    longer_s, greens_s = {}, {k: green_of(k, controller, rings) / 10 for k in controller.phases}
    for side, after in permutations(rings.sides, 2) if has_cycle(controller) else ():
        ends = {ring[-1]: controller.phases[ring[-1]] for ring in side}
        changes_s = {number: own.yellow_s + own.red_s for number, own in ends.items()}
        late_s = max(changes_s.values()) - min(changes_s.values())
        skips = any(greens_s[ring[0]] - least_s[ring[0]] < late_s for ring in after)
        if skips or (side is rings.sides[0] and max(map(len, side)) > 1):
            for number, own in ends.items():
                spare_s = max(greens_s[number] - own.min_green_s, 0.0) // STEP_S * STEP_S
                longer_s[number] = min(max(changes_s.values()) - changes_s[number], spare_s)
    return longer_s


def _listed(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))


def recalled_phases(
    controller: Controller, cycle_s: float, unseen_veh_h: Mapping[int, float]
) -> tuple[set[int], set[int]]:
    """Those that run to their maximum, and those that run at least their minimum."""
    phases, is_fixed = controller.phases, controller.control == PRETIMED
    at_most = {k for k, each in phases.items() if is_fixed or each.recall >= MAX_RECALL}
    at_most |= {k for k in controller.reference_phases if k in phases and has_cycle(controller)}
    at_least = {k for k, each in phases.items() if each.recall in (MIN_RECALL, PEDESTRIAN_RECALL)}
    at_least |= {k for k, each in phases.items() if k in unseen_veh_h or _is_walked(each, cycle_s)}
    return at_most, at_least


def _parameters(
    controller: Controller, rings: Rings, unseen_veh_h: Mapping[int, float]
) -> dict[str, object]:
    """A side with one ring has it in both."""
    phases, cycle_s = controller.phases, rings.cycle / 10
    first, last = ([side[0], side[-1]] for side in rings.sides)
    at_most, at_least = recalled_phases(controller, cycle_s, unseen_veh_h)
    walking = (f"{k}:{p.walk_s:g}+{p.clearance_s:g}" for k, p in phases.items() if p.walk_s)
    stated = (f"{k}:{p.min_green_s:g}/{p.red_s:g}" for k, p in phases.items())
    return {
        "ring1": _listed([0, *last[0]][-2:] + [0, *first[0]][-2:]),
        "ring2": _listed([0, *last[1]][-2:] + [0, *first[1]][-2:]),
        "barrierPhases": _listed([ring[-1] for ring in first]),
        "barrier2Phases": _listed([ring[-1] for ring in last]),
        "minRecall": _listed(sorted(at_least)),
        "maxRecall": _listed(sorted(at_most)),
        "coordinate-mode": str(has_cycle(controller)).lower(),
        "total-cycle-length": cycle_s,
        "controllerType": "Type170",
        "fixForceOff": "true",
        "detector-length": _DETECTOR_M,
        "detector-length-leftTurnLane": _DETECTOR_M,
        PEDESTRIAN_TIMES: " ".join(walking),
        UNDETECTED_FLOWS: " ".join(f"{k}:{flow!r}" for k, flow in sorted(unseen_veh_h.items())),
        STATED_TIMES: " ".join(stated),
        UTDF_NODE: controller.nodes[0] if controller.nodes else "",
    }


def nema_logic(
    given: Controller,
    states: Mapping[int, str],
    unseen_veh_h: Mapping[int, float],
    step_s: float = STEP_S,
) -> ET.Element:
    """A `tlLogic` with no name yet. `unseen_veh_h` has the phases that no detector can call."""
    controller, rings = on_steps(given, step_s)
    parameters = _parameters(controller, rings, unseen_veh_h)
    children = [element("param", key=key, value=value) for key, value in parameters.items()]
    phases, cycle_s = controller.phases, rings.cycle / 10
    least_s = {
        k: least_green_s(own, cycle_s, unseen_veh_h.get(k, 0.0)) for k, own in phases.items()
    }
    longer_s = _longer_reds_s(controller, rings, least_s)
    for number, phase in phases.items():
        most_s = green_of(number, controller, rings) / 10 - longer_s.get(number, 0.0)
        red_s = phase.red_s + longer_s.get(number, 0.0)
        extension_s = max(phase.extension_s, 2 * STEP_S)  # at 0, SUMO ignores an occupied detector
        times = {"minDur": min(least_s[number], most_s), "maxDur": most_s, "vehext": extension_s}
        times |= {"yellow": tenths(phase.yellow_s) / 10, "red": tenths(red_s) / 10}
        children.append(element("phase", duration=99, name=number, state=states[number], **times))
    # SUMO's Type 170 controller reaches its second barrier at the offset.
    return element("tlLogic", children, type="NEMA", offset=rings.barrier / 10 * has_cycle(given))
