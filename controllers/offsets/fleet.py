"""The records on which the driving laws work, in SUMO and in the compiled simulator alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled, jitable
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
        ("plan", float, 4),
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


@jitable
def window_at(signal: Record, time_s: float) -> tuple[float, float]:
    """The start and end of green in the window that is open at `time_s`, or else in the next."""
    for window in range(WINDOWS):
        if time_s < signal["red_start_s"][window]:
            return signal["green_start_s"][window], signal["green_end_s"][window]
    return np.inf, np.inf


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
        return _observe(
            self.cars,
            (traffic.id, traffic.junction, traffic.light, traffic.timetable_row),
            (traffic.speed_m_s, traffic.speed_limit_m_s, traffic.stop_distance_m),
            (traffic.gap_m, traffic.leader_speed_m_s),
            (traffic.is_cav, traffic.leader_is_cav, traffic.connected),
        )


@compiled
def _observe(
    cars: Records,
    indices: tuple[Ints, Ints, Ints, Ints],
    own: tuple[Floats, Floats, Floats],
    ahead: tuple[Floats, Floats],
    flags: tuple[Bools, Bools, Bools],
) -> Ints:
    ids, junctions, lights, timetable_rows = indices
    speeds, limits, lines = own
    gaps, leader_speeds = ahead
    is_cav, leader_is_cav, connected = flags
    places = np.empty(len(ids), np.int64)
    for row in range(len(ids)):
        car = cars[ids[row]]
        approach(car, junctions[row])
        car["speed_m_s"], car["limit_m_s"] = speeds[row], max(limits[row], 0.1)
        car["gap_m"], car["leader_speed_m_s"] = gaps[row], leader_speeds[row]
        car["line_m"] = lines[row]
        car["is_cav"], car["leader_is_cav"] = is_cav[row], leader_is_cav[row]
        places[row] = timetable_rows[row] + (timetable_rows[row] >= 0)
        # Without the radio, a light that is not green may stay so for ever: the first record.
        if not connected[row] and lights[row] != GREEN:
            places[row] = 0
    return places
