"""Signals as agents: each chooses its next stage."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.rl.role import Mask, Measure, Observation, Role, Seen, own_observation, own_reward
from sumo_mixed.simulation.sight import Sight
from sumo_mixed.traffic import HALTING_SPEED_M_S, Traffic

Padding = bool | tuple[int, int]
STANDING_GAP_M = 2.5
APPROACH_M = 200.0
WAITING_UNIT_S = 100.0


class _Agent(NamedTuple):
    junction: int
    lanes: Ints
    """Those that cross one of its stop lines."""
    stage_slots: int
    lane_slots: int


def _has_had_minimum(junction: Junction, time_s: float) -> bool:
    return time_s + 1e-6 >= junction.green_start_s + junction.stages[junction.stage].min_green_s


def _is_a_size(padding: object) -> bool:
    is_pair = isinstance(padding, tuple | list) and len(padding) == 2
    return is_pair and np.asarray(padding).dtype.kind == "i"


class SignalAgents(Role):
    """Every signal that has two stages or more when the run begins."""

    NAME = "signals"
    OBSERVATIONS = ("lanes", "approaches")
    REWARDS = ("waiting", "queue")
    INTERVAL_S = 5.0

    def __init__(
        self,
        observation: Measure | None,
        reward: Measure | None,
        interval_s: float | None,
        padding: Padding,
    ) -> None:
        super().__init__(observation, reward, interval_s)
        if not (isinstance(padding, bool) or _is_a_size(padding)):
            raise InputError(f"padding = {padding!r}: give True, or the numbers (stages, lanes)")
        self._padding = padding
        self._agents: dict[str, _Agent] = {}
        self._choosing: list[tuple[Junction, Mask]] = []
        self._waiting_s: dict[str, float] = {}
        self._timings: dict[int, Timing] = {}

    @staticmethod
    def choices(junctions: Sequence[Junction]) -> list[Junction]:
        """The junctions that have anything to choose."""
        if chosen := [junction for junction in junctions if len(junction.stages) > 1]:
            return chosen
        raise InputError('this network has no signal with two stages or more; use agents="cavs"')

    def _meet(self, sight: Sight) -> None:
        self._lanes_m = sight.road_lanes_m()
        self._is_incoming = np.zeros(len(self._lanes_m), bool)
        for junction in self.choices(sight.junctions):
            lanes = sight.incoming_lanes(junction.index)
            self._is_incoming[lanes] = True
            sizes = len(junction.stages), len(lanes)
            self._agents[junction.name] = _Agent(junction.index, np.array(lanes, int), *sizes)
        if self._padding is False:
            return
        stages = max(agent.stage_slots for agent in self._agents.values())
        widest = max(agent.lane_slots for agent in self._agents.values())
        slots = (stages, widest) if self._padding is True else self._padding
        if slots[0] < stages or slots[1] < widest:
            raise InputError(
                f"padding = {slots} is too small; this network needs ({stages}, {widest}) or more"
            )
        self._agents = {name: _Agent(*agent[:2], *slots) for name, agent in self._agents.items()}

    def _by_lane(self, lane: Ints, counts: Bools, weights: Floats) -> Floats:
        counts = counts & (lane >= 0)
        return np.bincount(lane[counts], weights[counts], len(self._lanes_m)).astype(float)

    def _filling(self, sight: Sight, traffic: Traffic) -> Floats:
        """For each lane, the share of its length that all its vehicles, and the halted, take."""
        lane, counts, room_m = traffic.lane, traffic.connected, np.maximum(self._lanes_m, 0.1)
        if self.observation == "approaches":
            stop_lane, distance_m = sight.next_stop_lines(traffic)
            lane = np.where(self._is_incoming[lane], lane, stop_lane)
            room_m = np.full_like(room_m, APPROACH_M)
            counts = counts & (distance_m <= APPROACH_M)
        taken_m = traffic.length_m + STANDING_GAP_M
        halted = counts & (traffic.speed_m_s < HALTING_SPEED_M_S)
        sums_m = np.array([self._by_lane(lane, which, taken_m) for which in (counts, halted)])
        return np.asarray(np.minimum(sums_m / room_m, 1.0))

    @staticmethod
    def _usual(agent: _Agent, junction: Junction, is_free: bool, filling: Floats) -> Observation:
        observation = np.zeros(agent.stage_slots + 1 + 2 * agent.lane_slots, np.float32)
        observation[junction.stage], observation[agent.stage_slots] = 1, is_free
        by_lane = observation[agent.stage_slots + 1 :].reshape(2, -1)
        by_lane[:, : len(agent.lanes)] = filling[:, agent.lanes]
        return observation

    def see(self, sight: Sight, is_due: bool) -> dict[str, Seen]:
        if not self._agents:
            self._meet(sight)
        traffic, junctions, seen = sight.at_roadside(), sight.junctions, {}
        self._now_s, self._is_due, self._choosing = traffic.time_s, is_due, []
        self._lasts_s = self.steps(traffic.step_s) * traffic.step_s
        filling = np.zeros(0) if callable(self.observation) else self._filling(sight, traffic)
        for name, agent in self._agents.items():
            junction, mask = junctions[agent.junction], np.zeros(agent.stage_slots, np.int8)
            is_free, count = _has_had_minimum(junction, traffic.time_s), len(junction.stages)
            if is_due and is_free:
                mask[:count] = junction.may_follow[junction.stage]
            mask[junction.stage] = 1
            if callable(self.observation):
                values = self.observation(traffic, junction)
                seen[name] = Seen(own_observation(values, name, traffic.time_s), mask.copy())
            else:
                seen[name] = Seen(self._usual(agent, junction, is_free, filling), mask.copy())
            self._choosing.append((junction, mask))
        return seen

    def rewards(self, sight: Sight) -> dict[str, float]:
        truth = sight.truth
        if not self._is_due:  # or a signal's return would depend on how often CAVs decide
            return dict.fromkeys(self._agents, 0.0)
        if callable(self.reward):
            return {
                junction.name: own_reward(self.reward(truth, junction), junction.name, truth.time_s)
                for junction, _ in self._choosing
            }
        halted = (truth.speed_m_s < HALTING_SPEED_M_S).astype(float)
        weights = halted if self.reward == "queue" else truth.waiting_s
        by_lane = self._by_lane(truth.lane, truth.connected, weights)
        sums = {name: float(by_lane[agent.lanes].sum()) for name, agent in self._agents.items()}
        if self.reward == "queue":
            return {name: -count for name, count in sums.items()}
        before, self._waiting_s = self._waiting_s or sums, sums
        return {name: (before[name] - now_s) / WAITING_UNIT_S for name, now_s in sums.items()}

    def act(self, actions: Mapping[str, Any]) -> None:
        for junction, mask in self._choosing if self._is_due else ():
            stage = int(actions.get(junction.name, junction.stage))
            # Only as far as the next decision, so that drivers are told of no green beyond it.
            if stage != junction.stage and mask[stage]:
                green = stage, self._lasts_s
            else:
                green = junction.stage, max(self._now_s + self._lasts_s - junction.green_start_s, 0)
            self._timings[junction.index] = Timing([green])

    def retime_all(self, junctions: Sequence[Junction], traffic: Traffic) -> dict[int, Timing]:
        """The latest actions, once."""
        timings, self._timings = self._timings, {}
        return timings
