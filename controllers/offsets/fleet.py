"""The records on which the driving laws work, in SUMO and in the compiled simulator alike."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats, Ints, gather, with_room
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.speed_profile import PROFILE_FIELDS
from sumo_mixed.traffic import GREEN, WINDOWS, Timetable, Traffic

Record = Any
Records = NDArray[Any]

CAR = np.dtype(
    [
        # What the vehicle senses.
        ("speed_m_s", float),
        ("limit_m_s", float),
        ("gap_m", float),
        ("leader_speed_m_s", float),
        ("line_m", float),
        ("junction", np.int64),
        ("is_cav", bool),
        ("leader_is_cav", bool),
        # What is predicted for it at each step.
        ("following_m_s2", float),
        ("passage_s", float),
        ("is_held", bool),
        # What it remembers until it has passed the signal.
        ("has_queued", bool),
        ("has_plan", bool),
        ("plan_start_s", float),
        ("plan_passage_s", float),
        *PROFILE_FIELDS,
    ],
    align=True,
)
SIGNAL = np.dtype(
    [
        ("green_start_s", float, WINDOWS),
        ("green_end_s", float, WINDOWS),
        ("red_start_s", float, WINDOWS),
        ("firm_until_s", float),
    ]
)
"""One row of a `Timetable`."""


class Green(NamedTuple):
    """The green of one window."""

    start_s: float
    end_s: float


class _SensedTraffic(NamedTuple):
    id: Ints
    is_cav: Bools
    speed_m_s: Floats
    speed_limit_m_s: Floats
    gap_m: Floats
    leader_speed_m_s: Floats
    leader_is_cav: Bools
    junction: Ints
    stop_distance_m: Floats
    light: Ints
    connected: Bools
    timetable_row: Ints


@jitable
def window_at(signal: Record, time_s: float) -> Green:
    """The green of the window that is open at `time_s`, or else in the next."""
    for window in range(WINDOWS):
        if time_s < signal["red_start_s"][window]:
            return Green(signal["green_start_s"][window], signal["green_end_s"][window])
    return Green(np.inf, np.inf)


@jitable
def approach(car: Record, junction: int) -> None:
    """Set the signal ahead of a vehicle, and forget what it knew of another."""
    if car["junction"] != junction:
        car["junction"] = junction
        car["has_queued"] = car["has_plan"] = False


class Fleet:
    """A `CAR` record for each `Traffic.id`, and a `SIGNAL` record for each movement."""

    def __init__(self) -> None:
        self.cars: Records = np.zeros(0, CAR)
        self.signals: Records = np.zeros(0, SIGNAL)
        self._timetable: Timetable | None = None

    def observe(self, traffic: Traffic) -> Ints:
        """Bring the records up to date. Returns each row's place in `signals`."""
        self.cars = with_room(self.cars, traffic.id, 0)
        if traffic.timetable is not self._timetable:
            self._timetable = traffic.timetable
            self.signals = np.empty(1 + len(traffic.timetable.firm_until_s), SIGNAL)
            for name, column in vars(traffic.timetable).items():
                self.signals[name][0], self.signals[name][1:] = np.inf, column
        return _observe(gather(_SensedTraffic, traffic), self.cars)


@compiled
def _observe(traffic: _SensedTraffic, cars: Records) -> Ints:
    places = np.empty(len(traffic.id), np.int64)
    for row, vehicle in enumerate(traffic.id):
        car = cars[vehicle]
        approach(car, traffic.junction[row])
        car["speed_m_s"] = traffic.speed_m_s[row]
        car["limit_m_s"] = max(traffic.speed_limit_m_s[row], 0.1)
        car["gap_m"], car["leader_speed_m_s"] = traffic.gap_m[row], traffic.leader_speed_m_s[row]
        car["line_m"] = traffic.stop_distance_m[row]
        car["is_cav"], car["leader_is_cav"] = traffic.is_cav[row], traffic.leader_is_cav[row]
        places[row] = traffic.timetable_row[row] + (traffic.timetable_row[row] >= 0)
        # Without the radio, a light that is not green may stay so for ever: the first record.
        if not traffic.connected[row] and traffic.light[row] != GREEN:
            places[row] = 0
    return places
