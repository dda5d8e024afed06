"""What a controller sees at each step: every vehicle, in road terms."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Final

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints

GREEN: Final = 0
YELLOW: Final = 1
RED: Final = 2

HALTING_SPEED_M_S: Final = 0.1
"""SUMO counts a slower vehicle as waiting."""
CAR_OCCUPANTS: Final = 1.5
WINDOWS: Final = 8
"""Green windows listed for each movement."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """The coming green windows, a row each for movements or vehicles, in simulation time.

    Column 0 is the window that is open (green or yellow) now, or else the next one. Missing
    windows start at infinity. With no signal ahead there is one window that never closes.
    """

    green_start_s: Floats
    green_end_s: Floats
    red_start_s: Floats
    """The end of the yellow that follows each green."""
    firm_until_s: Floats
    """Per row: later times are estimates, as under an actuated signal."""

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.setflags(write=False)

    def take(self, rows: Ints) -> "Timetable":
        """The table of these rows."""
        return Timetable(*(array[rows] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Traffic:
    """A read-only array per quantity, with a row per vehicle that the controller knows of.

    Rows change from step to step; `id` does not. An index of -1 and a distance of infinity mean
    that there is no such thing: no leader, no signal ahead.
    """

    time_s: float
    step_s: float
    id: Ints
    """Counts up from 0 in the order of entry; under V2X or sensing, in the order first seen."""
    is_cav: Bools
    length_m: Floats
    speed_m_s: Floats
    accel_m_s2: Floats
    """Over the last step."""
    speed_limit_m_s: Floats
    """The speed that this vehicle would hold on its lane if it were alone."""
    position_m: Floats
    """Of the front bumper, from the start of the vehicle's route."""
    lane: Ints
    leader: Ints
    """The row of the vehicle ahead."""
    gap_m: Floats
    """Bumper to bumper."""
    leader_speed_m_s: Floats
    """The vehicle's own speed where it has no leader."""
    leader_is_cav: Bools
    junction: Ints
    """The next signal on the route."""
    movement: Ints
    """The link through that signal, numbered across the network."""
    stop_lane: Ints
    """The lane on which the vehicle will reach that signal."""
    stop_distance_m: Floats
    light: Ints
    """`GREEN`, `YELLOW` or `RED` for that movement; `GREEN` with no signal ahead."""
    must_yield: Bools
    """The movement's green is permissive."""
    must_change_lane: Bools
    """The vehicle's lane does not continue its route."""
    waiting_s: Floats
    """Time spent halted since the last stop line."""
    last_movement: Ints
    """The movement through the signal last passed."""
    past_stop_m: Floats
    """Distance driven since that signal's stop line."""
    connected: Bools
    """False for one that is known without its reports, as a CAV and its leader are on board. Its
    junction, movement and stop lane are then -1."""
    timetable: Timetable
    timetable_row: Ints
    fleet_headway_s: Floats = field(default_factory=lambda: np.zeros(0))
    """The time gap at which a fleet has this CAV follow; NaN for one that keeps its type's."""
    occupants: Floats = field(default_factory=lambda: np.zeros(0))
    """The people aboard, as `person_delay_s` counts them."""

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def cavs(self) -> Ints:
        """The rows of the CAVs."""
        return self.is_cav.nonzero()[0]

    def altered(self, **fields: Any) -> "Traffic":
        """A copy with these fields replaced. The new arrays become read-only."""
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        return replace(self, **fields)

    def windows(self, rows: Ints) -> Timetable:
        """The green windows that these vehicles face, a row for each."""
        return self.timetable.take(self.timetable_row[rows])

    @cached_property
    def queue_order(self) -> Ints:
        """The rows that approach a signal, sorted by stop lane and then from front to back."""
        order = np.lexsort((self.stop_distance_m, self.stop_lane))
        return order[np.count_nonzero(self.stop_lane < 0) :]

    def queues(self) -> list[Ints]:
        """`queue_order`, split into an array of rows for each stop lane."""
        order = self.queue_order
        lanes = self.stop_lane[order]
        return np.split(order, (lanes[1:] != lanes[:-1]).nonzero()[0] + 1) if len(order) else []
