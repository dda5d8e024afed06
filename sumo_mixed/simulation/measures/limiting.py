"""Says what set each vehicle's speed in a step.

For a command and the guard that is known. SUMO gives no reasons, so for its own driving the cause
is inferred: it is whatever the IDM's desired gap says is nearest.
"""

from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, gather
from sumo_mixed.columns import LIMITS
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.measures.measure import Step
from sumo_mixed.simulation.measures.overruling import TOLERANCE_M_S2
from sumo_mixed.simulation.vehicles.tracks import Records, earlier_rows
from sumo_mixed.traffic import GREEN

_NONE, _COMMAND, _GUARD, _LEADER, _SIGNAL, _LIMIT, _STOP, _OTHER = range(LIMITS.index("other") + 1)
_DAWDLING_M_S2 = 1.3
"""SUMO's default driver falls short of its wish by up to this."""
_HEADWAY_S, _BRAKING_M_S2 = 1.0, 3.4
_NEAR = 0.5
"""The desired gap over the real one, from which something ahead counts as the cause."""


class _Before(NamedTuple):
    id: Ints
    speed_m_s: Floats
    gap_m: Floats
    leader_speed_m_s: Floats
    stop_distance_m: Floats
    light: Ints


def limited_by(tracks: Records, step: Step) -> Ints:
    """For each track, the place in `LIMITS` of its cause."""
    before, step_s = gather(_Before, step.traffic), step.traffic.step_s
    causes: Ints = _causes(tracks, before, step.asked, step.applied, step_s)
    return causes


@jitable
def _nearness(own: Records, speed: float, gap_m: float, ahead_m_s: float) -> float:
    closing_m = speed * (speed - ahead_m_s) / (2 * _BRAKING_M_S2)
    return float((own["min_gap_m"] + max(speed * _HEADWAY_S + closing_m, 0.0)) / max(gap_m, 0.1))


@jitable
def _inferred(own: Records, before: _Before, row: int, step_s: float) -> int:
    speed, accel = before.speed_m_s[row], own["accel_m_s2"]
    if own["speed_m_s"] >= own["limit_m_s"] - _DAWDLING_M_S2 * step_s and own["speed_m_s"] > 0:
        return _LIMIT
    if accel > _DAWDLING_M_S2 - TOLERANCE_M_S2:
        return _NONE
    leader = _nearness(own, speed, before.gap_m[row], before.leader_speed_m_s[row])
    signal = _nearness(own, speed, before.stop_distance_m[row], 0.0) * (before.light[row] != GREEN)
    if max(leader, signal) >= _NEAR:
        return _LEADER if leader >= signal else _SIGNAL
    if accel > 0:
        return _NONE
    return _STOP if own["stops_before_line"] else _OTHER


@compiled
def _causes(
    tracks: Records, before: _Before, asked: Records, applied: Records, step_s: float
) -> Any:
    causes, tolerance = np.full(len(tracks), _NONE, np.int8), TOLERANCE_M_S2 * step_s
    for row, earlier in enumerate(earlier_rows(tracks, before.id)):
        own = tracks[row]
        if own["is_dwelling"] or own["lane"] < 0:
            causes[row] = _STOP
        elif earlier >= 0:
            causes[row] = _inferred(own, before, earlier, step_s)
            if len(asked) and asked[earlier]["by_method"]:
                if abs(asked[earlier]["speed_m_s"] - own["speed_m_s"]) <= tolerance:
                    causes[row] = _COMMAND
                elif applied[earlier]["is_exact"]:
                    causes[row] = _GUARD
            if len(applied) and applied[earlier]["refusal"]:
                causes[row] = applied[earlier]["refusal"]
    return causes
