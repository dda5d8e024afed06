"""CAVs as agents: each chooses its acceleration, and may choose its lane."""

from collections.abc import Mapping

import numpy as np

from sumo_mixed.arrays import Ints, PerVehicle
from sumo_mixed.control import Commands
from sumo_mixed.rl.role import Action, Measure, Observation, Role, Seen, own_observation, own_reward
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


def _neighbours(traffic: Traffic, rows: Ints) -> Observation:
    speed, columns = traffic.speed_m_s[rows], [traffic.must_change_lane[rows].astype(float)]
    for side in (1, -1):
        lane, leader, ahead_m, follower, behind_m = traffic.neighbours(rows, side)
        columns.append((lane >= 0).astype(float))
        for other, gap_m in ((leader, ahead_m), (follower, behind_m)):
            faster_m_s = (traffic.speed_m_s[other] - speed) * (other >= 0)
            columns += [gap_m / _GAP_M, faster_m_s / _CLOSING_M_S]
    beside = np.column_stack(columns).clip(-1, 1).astype(np.float32)
    return np.hstack([_following(traffic, rows), beside])


class CavAgents(Role):
    """A CAV is an agent from the first decision at which it is on the road."""

    NAME = "cavs"
    OBSERVATIONS = ("following", "neighbours")
    REWARDS = ("delay", "mean-delay")
    INTERVAL_S = 0.5

    def __init__(
        self,
        observation: Measure | None,
        reward: Measure | None,
        interval_s: float | None,
        changes_lanes: bool = False,
    ) -> None:
        is_default = observation is None and changes_lanes
        super().__init__("neighbours" if is_default else observation, reward, interval_s)
        self.changes_lanes = changes_lanes
        self._side, self._decided_on = PerVehicle(0.0), PerVehicle(-1.0)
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
        self._decided_on[traffic.id[rows]], names = traffic.lane[rows], self._names.values()
        if callable(own := self.observation):
            observations = [
                own_observation(own(traffic, row), name, traffic.time_s)
                for name, row in zip(names, rows.tolist(), strict=True)
            ]
        else:
            observations = list((_following if own == "following" else _neighbours)(traffic, rows))
        seen = (Seen(each, changes_lanes=self.changes_lanes) for each in observations)
        return dict(zip(names, seen, strict=True))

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

    def act(self, actions: Mapping[str, Action]) -> None:
        chosen = (actions.get(name, np.nan) for name in self._names.values())
        pairs = [each if isinstance(each, tuple) else (each, 0.0) for each in chosen]
        (accel, side), vehicles = np.reshape(pairs, (-1, 2)).T, np.array(list(self._names), int)
        self._accel_m_s2[vehicles] = accel.clip(-MAX_ACCEL_M_S2, MAX_ACCEL_M_S2)
        self._side[vehicles] = side.clip(-1, 1).round()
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
        sides, ids = None, traffic.id[rows]
        if self.changes_lanes:  # one action is one change, however long it is held
            sides = self._side[ids].astype(np.int64) * (traffic.lane[rows] == self._decided_on[ids])
        return Commands(rows, np.maximum(wanted, 0.0), updated=has_news, lane_change=sides)
