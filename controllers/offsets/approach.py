"""What `trig-eco` and `glosa` share: everything but the way to a predicted passage."""

from abc import ABC, abstractmethod

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.errors import InputError
from sumo_mixed.traffic import Traffic

from ..following import JUNCTION_M, following_modes
from .fleet import Fleet, Record, Records
from .passage import NOBODY, ApproachSettings, Rules, predict_passage, unplanned_accel


class ApproachDriver(ABC):
    """Predicts every passage, and drives each CAV by a subclass's plan or else by the IDM.

    Where it only advises, a CAV with no plan is left to SUMO, which also does all the following.
    """

    def __init__(self, settings: ApproachSettings) -> None:
        self._settings, self._rules = settings, settings.rules()
        self._fleet, self._advises = Fleet(), False

    def start(self, road: Road) -> None:
        if not road.junctions:
            raise InputError(
                "it plans the way to a signal, and this network has none; leave it out"
            )
        self._advises = road.authority == "advise"
        self._rules = self._settings.rules(self._advises)

    @abstractmethod
    def _planned_accels(self, ids: Ints, places: Ints, now_s: float, step_s: float) -> Floats:
        """Each CAV's acceleration towards its passage, or NaN where it has no plan."""

    def drive(self, traffic: Traffic) -> Commands | None:
        fleet, rows = self._fleet, traffic.cavs
        if not len(rows):
            return None
        places = fleet.observe(traffic)
        _predict(
            fleet.cars,
            fleet.signals,
            traffic.queue_order,
            traffic.id,
            places,
            traffic.stop_lane,
            self._rules,
            traffic.time_s,
            self._advises,
        )
        if self._advises:
            is_free = ~traffic.must_change_lane & (traffic.past_stop_m > JUNCTION_M)
            rows = rows[is_free[rows] & ~fleet.cars["has_queued"][traffic.id[rows]]]
        ids = traffic.id[rows]
        planned = self._planned_accels(ids, places[rows], traffic.time_s, traffic.step_s)
        has_plan = ~np.isnan(planned)
        speeds = _speeds(fleet.cars, ids, planned, self._rules, traffic.step_s)
        if self._advises:
            return Commands(rows[has_plan], speeds[has_plan])
        modes = np.where(has_plan, Mode.PLANNED, following_modes(traffic, rows))
        return Commands(rows, speeds, modes)


@jitable
def cav_speed(car: Record, planned_m_s2: float, rules: Rules, step_s: float) -> float:
    """Equation (18): the plan, but never more than the IDM allows behind the leader."""
    if np.isnan(planned_m_s2):
        accel = unplanned_accel(car, rules)
    else:
        accel = min(planned_m_s2, car["following_m_s2"])
    speed: float = max(car["speed_m_s"] + accel * step_s, 0.0)
    return speed


@compiled
def _predict(
    cars: Records,
    signals: Records,
    queue_order: Ints,
    ids: Ints,
    places: Ints,
    stop_lanes: Ints,
    rules: Rules,
    now_s: float,
    advises: bool,
) -> None:
    ahead, lane = NOBODY, -1
    for row in np.concatenate((queue_order, (stop_lanes < 0).nonzero()[0])):
        if stop_lanes[row] != lane or lane < 0:
            ahead, lane = NOBODY, stop_lanes[row]
        car = cars[ids[row]]
        if advises:
            car["gap_m"] = np.inf
        ahead = predict_passage(car, ahead, signals[places[row]], rules, now_s)


@compiled
def _speeds(cars: Records, ids: Ints, planned: Floats, rules: Rules, step_s: float) -> Floats:
    speeds = np.empty(len(ids))
    for i in range(len(ids)):
        speeds[i] = cav_speed(cars[ids[i]], planned[i], rules, step_s)
    return speeds
