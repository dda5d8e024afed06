"""Sends commands to SUMO with as few calls as possible."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

# SUMO's speed modes: all its safety checks, and none. Its default, 31, also caps braking at the
# comfortable rate, and so takes emergency braking away from a commanded vehicle.
_DEFAULT, _CHECKED, EXACT_MODE = 31, 27, 32
_RELEASED = -1.0


@compiled
def _changes(tracks: Records, commands: Records) -> tuple[Ints, Floats, Ints]:
    """Returns the rows with a new speed, those speeds, and the rows with a new mode."""
    rows, values = np.empty(len(tracks), np.int64), np.empty(len(tracks))
    switched, new_speeds, new_modes = np.empty(len(tracks), np.int64), 0, 0
    for row, own in enumerate(tracks):
        speed, is_exact = commands[row]["speed_m_s"], commands[row]["is_exact"]
        speed = _RELEASED if np.isnan(speed) else speed
        if speed != own["set_speed_m_s"]:  # a speed stays set until it is replaced
            own["set_speed_m_s"], rows[new_speeds], values[new_speeds] = speed, row, speed
            new_speeds += 1
        mode = EXACT_MODE if is_exact else _DEFAULT if speed == _RELEASED else _CHECKED
        if mode != own["speed_mode"]:
            own["speed_mode"], switched[new_modes] = mode, row
            new_modes += 1
    return rows[:new_speeds], values[:new_speeds], switched[:new_modes]


class Actuator:
    """Holds vehicles at commanded speeds, and returns to SUMO those that have no command."""

    def __init__(self, sumo: Sumo, tracks: Tracks) -> None:
        self._tracks, self._vehicle = tracks, bare(sumo, "vehicle")
        self._step_s = sumo.simulation.getDeltaT()
        self._set_speed = self._vehicle.setSpeed
        self._set_mode = self._vehicle.setSpeedMode

    def apply(self, commands: Records) -> None:
        """Send what differs from the step before."""
        tracks, names, set_speed = self._tracks.rows, self._tracks.names, self._set_speed
        rows, speeds, switched = _changes(tracks, commands)
        for row in switched.tolist():
            self._set_mode(names[row], self._tracks.cells.speed_mode[row])
            if commands[row]["by_method"]:
                self.decide_each_step(names[row])
        for row, speed in zip(rows.tolist(), speeds.tolist(), strict=True):
            set_speed(names[row], speed)

    def decide_each_step(self, name: str) -> None:
        """Between a vehicle's decisions SUMO checks no command, so a commanded one can collide."""
        if self._vehicle.getActionStepLength(name) > self._step_s + 1e-9:
            self._vehicle.setActionStepLength(name, self._step_s, True)
