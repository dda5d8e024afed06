"""The `foresight` reference: the smoothest way to follow a drive that is known to its end."""

from typing import Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.arrays import Floats
from sumo_mixed.control import Commands, Road
from sumo_mixed.errors import InputError
from sumo_mixed.settings import NonNegative, Positive, Settings
from sumo_mixed.traffic import Traffic

_GRID_S, _TRACKING_PER_S = 0.5, 0.2


class ForesightSettings(Settings):
    """The bounds of its gap."""

    max_gap_m: Positive = 100.0
    min_gap_m: NonNegative = 3.0
    headway_s: NonNegative = 0.6
    """The least time gap, on top of `min_gap_m`."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_gap_m <= self.min_gap_m:
            raise ValueError("max_gap_m must exceed min_gap_m; raise it")
        return self


def smoothest(
    ahead_m_s: Floats, step_s: float, speed_m_s: float, gap_m: float, settings: ForesightSettings
) -> tuple[Floats, Floats]:
    """The speeds and gaps of least squared acceleration, from this speed and gap.

    They end at the leader's speed, or it would save fuel by coasting out.
    """
    import piqp
    from scipy import sparse

    count = len(ahead_m_s)
    change = sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count))
    travel, each = abs(change) * step_s / 2, sparse.eye(count, format="csr")
    solver = piqp.SparseSolver()
    solver.setup(
        P=sparse.block_diag([change.T @ change, 0 * each], "csc"),
        c=np.zeros(2 * count),
        A=sparse.bmat([[travel, change], [each[[0, -1]], None], [None, each[:1]]], "csc"),
        b=np.append(travel @ ahead_m_s, [speed_m_s, ahead_m_s[-1], gap_m]),
        G=sparse.hstack([settings.headway_s * each, -each], "csc"),
        h_l=np.full(count, -np.inf),
        h_u=np.full(count, max(-settings.min_gap_m, settings.headway_s * speed_m_s - gap_m)),
        x_l=np.zeros(2 * count),
        x_u=np.repeat([np.inf, max(settings.max_gap_m, gap_m)], count),
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        raise InputError("no follower can keep within these gaps; raise foresight.max_gap_m")
    return np.array(solver.result.x[:count]), np.array(solver.result.x[count:])


class Foresight:
    """A bound, and no real controller: a convoy's first follower knows the leader's whole drive."""

    display_name = "Whole drive known"

    def __init__(self, settings: ForesightSettings) -> None:
        self._settings = settings
        self._plan: tuple[Floats, ...] = ()

    def start(self, road: Road) -> None:
        if road.lead_drive is None:
            raise InputError('it follows a known drive; use network.kind = "convoy"')
        self._drive = road.lead_drive

    def drive(self, traffic: Traffic) -> Commands | None:
        rows, (from_s, end_s) = np.flatnonzero(traffic.id == 1), self._drive[0][[0, -1]]
        if not traffic.is_cav[rows].any():
            raise InputError("foresight drives the first follower; set network.cavs = [1]")
        if traffic.time_s < from_s:
            return None
        gap_m, is_new = traffic.gap_m[rows[0]], not self._plan
        if is_new:
            count = max(round((end_s - traffic.time_s) / _GRID_S), 2) + 1
            times_s, step_s = np.linspace(
                traffic.time_s, end_s + traffic.step_s, count, retstep=True
            )
            start = float(step_s), traffic.speed_m_s[rows[0]], gap_m
            self._plan = (
                times_s,
                *smoothest(np.interp(times_s, *self._drive), *start, self._settings),
            )
        times_s, speeds_m_s, gaps_m = self._plan
        behind_m = gap_m - np.interp(traffic.time_s, times_s, gaps_m) if np.isfinite(gap_m) else 0.0
        speed_m_s = np.interp(traffic.time_s + traffic.step_s, times_s, speeds_m_s)
        return Commands(rows, speed_m_s + _TRACKING_PER_S * behind_m, updated=is_new)
