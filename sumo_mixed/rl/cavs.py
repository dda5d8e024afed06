"""CAVs as agents: each chooses its acceleration."""

from collections.abc import Mapping

import numpy as np

from sumo_mixed.arrays import Ints, PerVehicle
from sumo_mixed.control import Commands
from sumo_mixed.rl.role import Measure, Observation, Role, Seen, own_observation, own_reward
from sumo_mixed.simulation.sight import Sight
from sumo_mixed.traffic import GREEN, Traffic

MAX_ACCEL_M_S2 = 3.0
_SPEED_M_S, _CLOSING_M_S, _GAP_M, _SIGNAL_M, _WAIT_S = 40.0, 10.0, 100.0, 300.0, 60.0
"""The values that an observation gives as 1."""


def cav_name(number: int) -> str:
    """CAVs are numbered in the order of their first decisions."""
    return f"cav_{number}"


def _following(traffic: Traffic, rows: Ints) -> Observation:
    windows, speed = traffic.windows(rows), traffic.speed_m_s[rows]
    columns = (
        speed / _SPEED_M_S,
        traffic.speed_limit_m_s[rows] / _SPEED_M_S,
        traffic.gap_m[rows] / _GAP_M,
        (traffic.leader_speed_m_s[rows] - speed) / _CLOSING_M_S,
        traffic.stop_distance_m[rows] / _SIGNAL_M,
        traffic.light[rows] == GREEN,
        np.maximum(windows.green_start_s[:, 0] - traffic.time_s, 0.0) / _WAIT_S,
        np.maximum(windows.green_end_s[:, 0] - traffic.time_s, 0.0) / _WAIT_S,
    )
    return np.column_stack(columns).clip(-1, 1).astype(np.float32)


class CavAgents(Role):
    """A CAV is an agent from the first decision at which it is on the road."""

    NAME = "cavs"
    OBSERVATIONS = ("following",)
    REWARDS = ("delay", "mean-delay")
    INTERVAL_S = 0.5

    def __init__(
        self, observation: Measure | None, reward: Measure | None, interval_s: float | None
    ) -> None:
        super().__init__(observation, reward, interval_s)
        self._names: dict[int, str] = {}
        self._count = 0
        self._accel_m_s2 = PerVehicle()
        self._has_news = False

    def _new_name(self) -> str:
        """An agent that has ended cannot come back, so one that was teleported is a new agent."""
        self._count += 1
        return cav_name(self._count - 1)

    def see(self, sight: Sight, is_due: bool) -> dict[str, Seen]:
        traffic, before = sight.on_board(), self._names
        self._accel_m_s2[np.array(list(before), int)] = np.nan
        rows = traffic.cavs[traffic.id[traffic.cavs].argsort()]
        self._names = {v: before.get(v) or self._new_name() for v in traffic.id[rows].tolist()}
        names = self._names.values()
        if not callable(self.observation):
            return dict(zip(names, map(Seen, _following(traffic, rows)), strict=True))
        return {
            name: Seen(own_observation(self.observation(traffic, row), name, traffic.time_s))
            for name, row in zip(names, rows.tolist(), strict=True)
        }

    def rewards(self, sight: Sight) -> dict[str, float]:
        truth = sight.truth
        row_of = dict(zip(truth.id.tolist(), range(len(truth)), strict=True))
        ids = sight.true_ids(np.array(list(self._names), int)).tolist()
        rows = {name: row_of[v] for v, name in zip(ids, self._names.values(), strict=True)}
        if callable(self.reward):
            return {n: own_reward(self.reward(truth, r), n, truth.time_s) for n, r in rows.items()}
        # Never above 0, so that staying on the road earns nothing.
        lost = np.minimum(truth.speed_m_s / np.maximum(truth.speed_limit_m_s, 0.1) - 1, 0.0)
        if self.reward == "mean-delay" and rows:
            return dict.fromkeys(rows, float(lost.mean()))
        return {name: float(lost[row]) for name, row in rows.items()}

    def act(self, actions: Mapping[str, float]) -> None:
        accel = np.array([actions.get(name, np.nan) for name in self._names.values()])
        vehicles = np.array(list(self._names), int)
        self._accel_m_s2[vehicles] = accel.clip(-MAX_ACCEL_M_S2, MAX_ACCEL_M_S2)
        self._has_news = True

    def drive(self, traffic: Traffic) -> Commands:
        """Hold the latest actions."""
        accel = self._accel_m_s2[traffic.id]
        rows = np.flatnonzero(~np.isnan(accel) & traffic.is_cav)
        speed, step_s = traffic.speed_m_s[rows], traffic.step_s
        # The guard knows no speed limit, and a policy would learn to win by breaking it.
        allowed = np.maximum(traffic.speed_limit_m_s[rows], speed - MAX_ACCEL_M_S2 * step_s)
        has_news, self._has_news = self._has_news, False
        wanted = np.minimum(speed + accel[rows] * step_s, allowed)
        return Commands(rows, np.maximum(wanted, 0.0), updated=has_news)
