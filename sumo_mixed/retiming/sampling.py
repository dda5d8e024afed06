"""Looks at a trial's vehicles now and then, which is much quicker than following them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sumo_mixed.control import Road
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.measures.added import OptionalMeasure
from sumo_mixed.simulation.measures.measure import Step
from sumo_mixed.simulation.world import World

SAMPLED_WAIT = "sampled_wait_s"
_LOOK_EVERY_S = 15.0
_DAWDLING_S = 3.0
"""A vehicle that loses less between two looks is in no queue."""


def loss_column(movement: int) -> str:
    """The time lost before it, for each vehicle of the run."""
    return f"lost_before_{movement}_s"


@dataclass(slots=True)
class _Seen:
    lost_s: float
    halted_s: float = 0.0
    halted_before_s: float = 0.0
    """When it came to its signal."""
    lane: str = ""
    signal: str = ""
    letter: int = 0


class Sampler(OptionalMeasure):
    """Gives `longest_wait_s` to within one look, and the time lost before each movement."""

    def start(self, world: World, road: Road) -> None:
        self._world, self._look_s, self._longest_s = world, world.now_s, 0.0
        self._seen: dict[str, _Seen] = {}
        self._lost_s = np.zeros(len(world.signals.movements))

    def _charge(self, name: str, seen: _Seen, lost_s: float) -> None:
        world, vehicle = self._world, self._world.sumo.vehicle
        if (lane := vehicle.getLaneID(name)) != seen.lane:  # finding the signal is what takes time
            signal, seen.letter = next(iter(vehicle.getNextTLS(name)), ("", 0))[:2]
            seen.halted_before_s = seen.halted_before_s if signal == seen.signal else seen.halted_s
            seen.lane, seen.signal = lane, signal
        halted_s = float(vehicle.getParameter(name, "device.tripinfo.waitingTime"))
        to_come_s, seen.halted_s = _LOOK_EVERY_S / 2 * (halted_s > seen.halted_s), halted_s
        if seen.signal:
            self._lost_s[world.signals.first_movement[seen.signal] + seen.letter] += lost_s
        if seen.signal and world.now_s >= world.counts_from_s:
            self._longest_s = max(self._longest_s, halted_s - seen.halted_before_s + to_come_s)

    def observe(self, step: Step) -> None:
        if self._world.now_s < self._look_s:
            return
        vehicle, before = self._world.sumo.vehicle, self._seen
        self._look_s, self._seen = self._world.now_s + _LOOK_EVERY_S, {}
        for name in vehicle.getIDList():
            seen = self._seen[name] = before.get(name) or _Seen(-vehicle.getDepartDelay(name))
            was_s, seen.lost_s = seen.lost_s, vehicle.getTimeLoss(name)
            if seen.lost_s - was_s > _DAWDLING_S:
                self._charge(name, seen, seen.lost_s - was_s)

    def columns(self, recording: Recording) -> Mapping[str, float]:
        means_s = (self._lost_s / max(len(recording.trips), 1)).round(3).tolist()
        return {SAMPLED_WAIT: self._longest_s} | {loss_column(k): v for k, v in enumerate(means_s)}
