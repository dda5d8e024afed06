"""Drives the CAVs of a `commercial-acc` fleet by their law, which SUMO lacks."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.models.lagged_acc import AccLaw, LaggedAcc, acc_accel
from sumo_mixed.simulation.vehicles.draws import Draws
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

_FAR_M = 1000.0
_BRAKES_FROM_M_S2 = 1.5
"""The law alone would run into a queue, so a car brakes at once when matching speeds takes this."""


class CruiseControl:
    """It knows only the leader. The guard and SUMO see to signals and to collisions."""

    def __init__(self, tracks: Tracks, law: LaggedAcc, seed: int, step_s: float) -> None:
        self._tracks, self._step_s = tracks, step_s
        self._cars, self._draws = np.array(law.cars()), Draws(tracks, seed, "acc")

    def cap(self, commands: Records) -> None:
        """Give each CAV its law's speed, unless a method advises less or a script has it."""
        rows = self._tracks.rows["is_cav"].nonzero()[0]
        cars = self._cars[(self._draws.ranks(rows) * len(self._cars)).astype(np.int64)]
        _cap(self._tracks.rows, commands, rows, cars, self._step_s)


@compiled
def _cap(tracks: Records, commands: Records, rows: Ints, cars: Floats, step_s: float) -> None:
    for row, car in zip(rows, cars):  # noqa: B905, as numba's zip takes no `strict`
        own, command = tracks[row], commands[row]
        speed, ahead = own["speed_m_s"], tracks[own["leader"] if own["leader"] >= 0 else row]
        law = AccLaw(car[0], car[1], car[2], car[3], car[4], car[5])
        gap_m = min(own["gap_m"], _FAR_M)
        accel = acc_accel(gap_m, speed, ahead["speed_m_s"], own["accel_m_s2"], law, step_s)
        closing_m_s = max(speed - ahead["speed_m_s"], 0.0)
        needed_m_s2 = closing_m_s**2 / (2 * max(gap_m - law.min_gap_m, 0.5))
        if needed_m_s2 > _BRAKES_FROM_M_S2:
            accel = min(accel, -needed_m_s2)
        wanted = max(min(speed + accel * step_s, own["limit_m_s"]), 0.0)
        if np.isnan(command["speed_m_s"]) or (
            command["by_method"] and wanted < command["speed_m_s"]
        ):
            command["speed_m_s"], command["mode"] = wanted, 0
            command["by_method"], command["by_fleet"] = False, True
