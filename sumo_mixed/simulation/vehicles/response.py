"""What real CAVs make of a method's commands: some ignore them, and the rest answer late."""

from collections import deque

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.models.lagged_acc import lagged
from sumo_mixed.simulation.settings import CavSettings, GuardSettings
from sumo_mixed.simulation.vehicles.commands import Given
from sumo_mixed.simulation.vehicles.draws import Draws
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks
from sumo_mixed.traffic import Traffic

COMPLIANCE = "compliance"


class Response:
    """A command asks for an acceleration, which passes a dead time and then a first-order lag."""

    def __init__(
        self, tracks: Tracks, cav: CavSettings, guard: GuardSettings, seed: int, step_s: float
    ) -> None:
        self._cav, self._step_s, self._draws = cav, step_s, Draws(tracks, seed, COMPLIANCE)
        self._bounds_m_s2 = -guard.emergency_decel_m_s2, guard.max_accel_m_s2
        whole, self._share_of_older = divmod(round(cav.delay_s / step_s, 6), 1)
        # For each of the latest steps, the newest first: each vehicle's acceleration, or NaN.
        self._asked_m_s2 = deque(PerVehicle() for _ in range(int(whole) + 2))
        self._asked_ids = deque(np.zeros(0, np.int64) for _ in self._asked_m_s2)
        self._last_speed_m_s, self._mode = PerVehicle(), PerVehicle(0.0)
        self._repeats = PerVehicle(0.0)

    def answer(self, traffic: Traffic, given: Given) -> Given:
        """The commands that take effect in this step, given those that were just made."""
        if self._cav.compliance < 1:
            given = given.only(lambda rows: self._draws.ranks(rows) < self._cav.compliance)
        rows, records, steered, lane_change = given
        if self._cav.lag_s or self._cav.delay_s:
            rows, records = self._lagged(traffic, rows, records)
        return Given(rows, records, steered, lane_change)

    def _lagged(self, traffic: Traffic, rows: Ints, records: Records) -> tuple[Ints, Records]:
        held_m_s = self._note(traffic, rows, records)
        due, older = self._asked_m_s2[-2][traffic.id], self._asked_m_s2[-1][traffic.id]
        rows = (~np.isnan(due)).nonzero()[0]
        speed, present = traffic.speed_m_s[rows], traffic.accel_m_s2[rows]
        older = np.where(np.isnan(older[rows]), present, older[rows])
        wanted = due[rows] + self._share_of_older * (older - due[rows])
        speeds = speed + self._step_s * lagged(present, wanted, self._cav.lag_s, self._step_s)
        records = np.zeros(len(rows), records.dtype)
        records["speed_m_s"] = self._settled(traffic.id[rows], speed, speeds, held_m_s[rows])
        records["mode"], records["by_method"] = self._mode[traffic.id[rows]], True
        return rows, records

    def _note(self, traffic: Traffic, rows: Ints, records: Records) -> Floats:
        """Returns by row the speed that is asked for a third time running, or NaN.

        Two are no proof: the end of a steady braking also asks for the same speed again.
        """
        ids, speeds = traffic.id[rows], np.maximum(records["speed_m_s"], 0.0)
        held_m_s = np.full(len(traffic), np.nan)
        self._repeats[ids] = (self._repeats[ids] + 1) * (speeds == self._last_speed_m_s[ids])
        held_m_s[rows] = np.where(self._repeats[ids] > 1, speeds, np.nan)
        self._last_speed_m_s[self._asked_ids[0]] = np.nan
        self._last_speed_m_s[ids], self._mode[ids] = speeds, records["mode"]
        newest = self._asked_m_s2.pop()
        newest[self._asked_ids.pop()] = np.nan
        newest[ids] = ((speeds - traffic.speed_m_s[rows]) / self._step_s).clip(*self._bounds_m_s2)
        self._asked_m_s2.appendleft(newest)
        self._asked_ids.appendleft(ids)
        return held_m_s

    def _settled(self, ids: Ints, before: Floats, after: Floats, held_m_s: Floats) -> Floats:
        """As under cruise control, a vehicle that reaches a held speed stays at it."""
        is_reached = (before - held_m_s) * (after - held_m_s) < 0
        is_reached |= before == held_m_s
        for asked in self._asked_m_s2:
            asked[ids[is_reached]] *= 0.0
        return np.where(is_reached, held_m_s, after)
