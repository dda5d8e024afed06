"""The `glosa` baseline: speed advice after Stebbins et al., as Wan et al. describe it."""

import math

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable

from .following import STOP_LINE_GAP_M
from .offsets.approach import ApproachDriver
from .offsets.fleet import Records, window_at
from .offsets.passage import Rules, is_certain


@jitable
def advised_speed(line_m: float, wait_s: float, decel_m_s2: float) -> float:
    """The steady speed that leaves just room to stop at the line if the green fails to come."""
    lag_m_s = decel_m_s2 * wait_s
    return math.sqrt(lag_m_s * lag_m_s + 2 * decel_m_s2 * line_m) - lag_m_s


class Glosa(ApproachDriver):
    """Green-light speed advice: CAVs take up a steady speed that meets the next green."""

    display_name = "GLOSA"

    def _planned_accels(self, ids: Ints, places: Ints, now_s: float, step_s: float) -> Floats:
        fleet = self._fleet
        return _accels(fleet.cars, fleet.signals, ids, places, self._rules, now_s, step_s)


@compiled
def _accels(
    cars: Records,
    signals: Records,
    ids: Ints,
    places: Ints,
    rules: Rules,
    now_s: float,
    step_s: float,
) -> Floats:
    accels = np.full(len(ids), np.nan)
    for i in range(len(ids)):
        car, signal = cars[ids[i]], signals[places[i]]
        if not is_certain(car, signal):
            continue
        line_m = max(car["line_m"] - STOP_LINE_GAP_M, 0.0)
        advised = line_m / max(car["passage_s"] - now_s, 1e-3) if car["is_held"] else np.inf
        wait_s = window_at(signal, car["passage_s"]).start_s - now_s
        if wait_s > 1e-6:
            advised = min(advised, advised_speed(line_m, wait_s, rules.decel_m_s2))
        if advised >= rules.min_speed_m_s and (car["is_held"] or advised < car["limit_m_s"]):
            accels[i] = max((advised - car["speed_m_s"]) / step_s, -rules.decel_m_s2)
    return accels
