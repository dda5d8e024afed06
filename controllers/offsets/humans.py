"""Wan et al.'s human driver: the IDM, and a rule to stop or go at a signal."""

import math

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.control import Commands, Mode
from sumo_mixed.models.car_following import Idm, IdmLaw, idm_accel
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from .fleet import Fleet, Record, Records, window_at


@jitable
def time_to_line(speed_m_s: float, accel_m_s2: float, line_m: float, limit_m_s: float) -> float:
    """Equations (3) to (5): at a constant acceleration up to the limit; infinite if it halts."""
    if accel_m_s2 > 1e-6:
        return earliest_arrival(speed_m_s, line_m, limit_m_s, accel_m_s2)
    square = speed_m_s * speed_m_s + 2 * accel_m_s2 * line_m
    return 2 * line_m / (speed_m_s + math.sqrt(square)) if square > 0 else np.inf


@jitable
def human_accel(car: Record, signal: Record, law: IdmLaw, now_s: float) -> float:
    """Equation (7): follow the leader, and brake for a line that will not be passed before red."""
    speed, line_m = car["speed_m_s"], car["line_m"]
    following: float = idm_accel(car["gap_m"], speed, car["leader_speed_m_s"], law)
    if line_m == np.inf:
        return following
    if signal["green_start_s"][0] <= now_s + 1e-6:
        passage_s = now_s + time_to_line(speed, following, line_m, law.desired_speed_m_s)
        start_s, yellow_s = window_at(signal, passage_s)
        if start_s <= passage_s < np.inf:
            if passage_s >= yellow_s and speed > 0:
                coasting_s = now_s + line_m / speed
                if window_at(signal, coasting_s).end_s == yellow_s <= coasting_s:
                    return min(following, 0.0)
            return following
    stopping: float = idm_accel(line_m, speed, 0.0, law)  # equation (6)
    return min(following, stopping)


class StopOrGo:
    """Drives every vehicle as a human. A method then overrules it for the CAVs."""

    def __init__(self, human: Idm) -> None:
        self._law, self._fleet = human.law(), Fleet()

    def drive(self, traffic: Traffic) -> Commands:
        fleet = self._fleet
        places = fleet.observe(traffic)
        now_s, step_s = traffic.time_s, traffic.step_s
        speeds = _speeds(fleet.cars, fleet.signals, traffic.id, places, self._law, now_s, step_s)
        return Commands(np.arange(len(traffic)), speeds, Mode.HUMAN)


@compiled
def _speeds(
    cars: Records,
    signals: Records,
    ids: Ints,
    places: Ints,
    law: IdmLaw,
    now_s: float,
    step_s: float,
) -> Floats:
    speeds = np.empty(len(ids))
    for row in range(len(ids)):
        car = cars[ids[row]]
        accel = human_accel(car, signals[places[row]], law, now_s)
        speeds[row] = max(car["speed_m_s"] + accel * step_s, 0.0)
    return speeds
