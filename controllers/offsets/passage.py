"""Predicts when each vehicle of a lane passes its stop line: Wan et al.'s section 3.3.1."""

from typing import Annotated, NamedTuple

import numpy as np

from sumo_mixed.compilation import jitable
from sumo_mixed.models.car_following import IdmLaw, idm_accel
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.settings import NonNegative, Positive, Range, Settings

from ..following import ADVICE_MIN_SPEED_M_S, STOP_LINE_GAP_M
from .fleet import Record, window_at
from .humans import time_to_line

CRAWLING_M_S = 2.0
"""Once a vehicle has been slower, its speed says little about when it will pass."""


class Rules(NamedTuple):
    """`ApproachSettings` for compiled code."""

    acc_headway_s: float
    cacc_headway_s: float
    min_gap_m: float
    accel_m_s2: float
    decel_m_s2: float
    saturation_headway_s: float
    lost_time_s: float
    min_speed_m_s: float


class Passage(NamedTuple):
    """When a vehicle passes its stop line."""

    time_s: float
    is_held: bool
    """Whether a red or its queue decides that time."""


NOBODY = Passage(-np.inf, False)
"""What the first vehicle of a lane has ahead."""


class ApproachSettings(Settings):
    """How a CAV follows its leader and predicts its passage. The defaults are Wan's Table 2."""

    acc_headway_s: Positive = 1.3
    """The IDM's headway behind a human."""
    cacc_headway_s: Positive = 0.9
    """The IDM's headway behind a CAV."""
    min_gap_m: NonNegative = 2.0
    accel_m_s2: Positive = 2.5
    decel_m_s2: Positive = 2.0
    """The comfortable deceleration."""
    saturation_headway_s: Annotated[Positive, Range(1.4, 2.8)] = 2.0
    lost_time_s: Annotated[NonNegative, Range(0, 5)] = 3.0
    """From the start of green until a waiting human passes the line."""
    min_speed_m_s: NonNegative | None = None
    """A CAV that would have to go slower drives up and stops. By default 0, as in the paper, and 5
    where the method only advises, since a crawling car blocks the lanes and junctions behind it."""

    def rules(self, advises: bool = False) -> Rules:
        """The settings as a tuple."""
        usual_m_s = ADVICE_MIN_SPEED_M_S if advises else 0.0
        slowest = usual_m_s if self.min_speed_m_s is None else self.min_speed_m_s
        return Rules(**self.model_dump(include=set(Rules._fields)) | {"min_speed_m_s": slowest})


@jitable
def cav_law(car: Record, rules: Rules) -> IdmLaw:
    """The IDM in CACC mode behind a CAV, and otherwise in ACC mode."""
    headway_s = rules.cacc_headway_s if car["leader_is_cav"] else rules.acc_headway_s
    return IdmLaw(
        car["limit_m_s"],
        headway_s,
        rules.min_gap_m,
        rules.accel_m_s2,
        rules.decel_m_s2,
        exponent=4.0,
    )


@jitable
def predict_passage(
    car: Record, ahead: Passage, signal: Record, rules: Rules, now_s: float
) -> Passage:
    """Equations (10) and (11), to apply to a lane from front to back.

    Sets the car's `passage_s` and `is_held`, and for a CAV also `following_m_s2`.
    """
    speed, line_m, limit = car["speed_m_s"], car["line_m"], car["limit_m_s"]
    after_s, meets_queue = ahead.time_s + rules.saturation_headway_s, ahead.is_held
    car["has_queued"] |= speed < CRAWLING_M_S
    if car["is_cav"]:
        following = idm_accel(car["gap_m"], speed, car["leader_speed_m_s"], cav_law(car, rules))
        car["following_m_s2"] = following
        if line_m == np.inf:
            car["passage_s"], car["is_held"] = np.inf, False
            return NOBODY
        passage_s = now_s + time_to_line(speed, following, line_m, limit)
        is_held = passage_s == np.inf or (meets_queue and passage_s < after_s)
        start_s = window_at(signal, passage_s).start_s
        if start_s > now_s + 1e-6:
            short_m = max(line_m - STOP_LINE_GAP_M, 0.0)
            is_held |= now_s + time_to_line(speed, following, short_m, limit) < start_s
        if is_held:
            arrival_s = max(
                now_s + earliest_arrival(speed, line_m, limit, rules.accel_m_s2), after_s
            )
            passage_s = max(arrival_s, window_at(signal, arrival_s).start_s)
    else:
        if car["has_queued"]:
            own_s = now_s + earliest_arrival(speed, line_m, limit, rules.accel_m_s2)
        else:
            own_s = now_s + line_m / speed
        arrival_s = max(own_s, after_s) if meets_queue else own_s
        passage_s = max(arrival_s, window_at(signal, arrival_s).start_s + rules.lost_time_s)
        is_held = passage_s > own_s
    car["passage_s"], car["is_held"] = passage_s, is_held
    return Passage(passage_s, is_held)


@jitable
def is_certain(car: Record, signal: Record) -> bool:
    """Whether a CAV's passage falls in a green whose start is no mere estimate."""
    if car["passage_s"] == np.inf:
        return False
    is_firm: bool = window_at(signal, car["passage_s"]).start_s <= signal["firm_until_s"]
    return is_firm


@jitable
def unplanned_accel(car: Record, rules: Rules) -> float:
    """With no plan a CAV follows its leader and, if it is held, brakes for the line by (6)."""
    following: float = car["following_m_s2"]
    if not car["is_held"]:
        return following
    stopping: float = idm_accel(car["line_m"], car["speed_m_s"], 0.0, cav_law(car, rules))
    return min(following, stopping)
