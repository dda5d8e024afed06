"""Gap-actuated control: the logic that an `Actuation` asks for."""

from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Actuation, Stage, Timing
from sumo_mixed.simulation.settings import SensingSettings
from sumo_mixed.simulation.signals.movements import Movement, crossing_of
from sumo_mixed.simulation.signals.sequencer import Sequencer
from sumo_mixed.simulation.signals.states import EPSILON_S
from sumo_mixed.traffic import Traffic

FLOWING_M_S = 1.0
"""A slower vehicle holds no green: its lane is blocked, and would run every green to the limit."""
CALLING_M = 30.0
_ON_YELLOW_S = 1.0
"""A vehicle this near the line needs no more green."""


class Loops(NamedTuple):
    """What the detectors before the stop lines report, for each movement."""

    flowing_s: Floats
    """How far off the nearest moving vehicle is, in seconds at the speed limit."""
    is_called: Bools
    is_standing: Bools


def read_loops(traffic: Traffic) -> Loops:
    """Loops are wired to the controller, so no radio comes between them and `traffic`."""
    count = len(traffic.timetable.firm_until_s)
    loops = Loops(np.full(count, np.inf), np.zeros(count, bool), np.zeros(count, bool))
    _detect(
        loops, traffic.movement, traffic.stop_distance_m, traffic.speed_m_s, traffic.speed_limit_m_s
    )
    return loops


@compiled
def _detect(
    loops: Loops, movements: Ints, distances_m: Floats, speeds: Floats, limits: Floats
) -> None:
    for row, movement in enumerate(movements):
        if speeds[row] >= FLOWING_M_S and distances_m[row] >= _ON_YELLOW_S * speeds[row]:
            away_s = distances_m[row] / max(limits[row], FLOWING_M_S)
            loops.flowing_s[movement] = min(loops.flowing_s[movement], away_s)
        if distances_m[row] <= CALLING_M:
            loops.is_called[movement] = True
            loops.is_standing[movement] |= speeds[row] < FLOWING_M_S


class BlindSpots(NamedTuple):
    """Where a caller can wait unknown to one junction's sensors. Arrays are over its movements."""

    shares_lane: Bools
    """A matrix. A detector cannot tell which of its lane's turns a vehicle wants."""
    is_unwatched: Bools

    def may_wait(self, is_called: Bools) -> Bools:
        """The movements at which a caller cannot be ruled out."""
        return np.asarray(self.is_unwatched | (self.shares_lane @ is_called))


def blind_spots(movements: Sequence[Movement], sensing: SensingSettings) -> BlindSpots | None:
    """None where every vehicle is seen."""
    if sensing.mode == "all":
        return None
    lanes = [{link.start for link in each.links if not crossing_of(link)} for each in movements]
    can_miss = not sensing.has_detectors or sensing.miss_rate > 0
    return BlindSpots(
        np.array([[bool(own & other) for other in lanes] for own in lanes], dtype=bool),
        np.array([bool(own) and can_miss for own in lanes], dtype=bool),
    )


def check_actuation(actuation: Actuation) -> None:
    """Raise `ControllerError` for a value that no logic could follow."""
    for name in ("min_green_s", "max_green_s", "max_gap_s", "max_stretch"):
        value = getattr(actuation, name)
        is_unset = value is None and name == "max_stretch"
        if not (is_unset or (isinstance(value, Real) and float(value) >= 0)):
            raise ControllerError(
                f"an actuation has {name} = {value}; it needs a number of 0 or more"
            )
    if actuation.skips not in (True, False, None):
        raise ControllerError(f"an actuation has skips = {actuation.skips}; it needs True or False")


def green_limits_s(actuation: Actuation, stage: Stage) -> tuple[float, float]:
    """The least and the most green. A longer minimum in the program stands."""
    shortest_s = max(actuation.min_green_s, stage.min_green_s)
    longest_s = min(actuation.max_green_s, stage.green_s * (actuation.max_stretch or np.inf))
    return shortest_s, max(shortest_s, longest_s)


def gap_out(
    actuation: Actuation, sequencer: Sequencer, loops: Loops, rows: slice, now_s: float
) -> Timing | None:
    """A timing for the coming step, where the plan as it stands would not do."""
    stage = sequencer.program.stages[sequencer.stage]
    shown_s = now_s - sequencer.green_start_s + EPSILON_S
    shortest_s, longest_s = green_limits_s(actuation, stage)
    if shown_s >= shortest_s:
        is_over = shown_s >= longest_s
        if is_over or not (loops.flowing_s[rows][stage.serves] <= actuation.max_gap_s).any():
            following = sequencer.first_called() if actuation.skips else None
            if following is None and (is_over or not actuation.skips):
                following = sequencer.program.next(sequencer.stage)
            if following is not None:
                return Timing([(following, sequencer.usual_green_s[following])])
    if sequencer.planned_end_s > now_s + EPSILON_S:
        return None
    return Timing([(sequencer.stage, max(shown_s + EPSILON_S + 1e-3, shortest_s))])
