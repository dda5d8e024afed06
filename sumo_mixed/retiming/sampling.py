"""Looks at a trial's vehicles now and then, which is much quicker than following them."""

from collections.abc import Mapping
from typing import NamedTuple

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


class _Seen(NamedTuple):
    signal: str
    halted_before_s: float
    """When it came to that signal."""
    halted_s: float
    lost_s: float


class Sampler(OptionalMeasure):
    """Gives `longest_wait_s` to within one look, and the time lost before each movement."""

    def start(self, world: World, road: Road) -> None:
        self._world, self._look_s, self._longest_s = world, world.now_s, 0.0
        self._seen: dict[str, _Seen] = {}
        self._lost_s = np.zeros(len(world.signals.movements))

    def observe(self, step: Step) -> None:
        if (world := self._world).now_s < self._look_s:
            return
        vehicle, before = world.sumo.vehicle, self._seen
        self._look_s, self._seen = world.now_s + _LOOK_EVERY_S, {}
        for name in vehicle.getIDList():
            was = before.get(name) or _Seen("", 0.0, 0.0, -vehicle.getDepartDelay(name))
            now = was._replace(lost_s=vehicle.getTimeLoss(name))
            if now.lost_s - was.lost_s > _DAWDLING_S and (ahead := vehicle.getNextTLS(name)):
                signal, letter = ahead[0][:2]
                halted_s = float(vehicle.getParameter(name, "device.tripinfo.waitingTime"))
                since_s = was.halted_before_s if signal == was.signal else was.halted_s
                now = _Seen(signal, since_s, halted_s, now.lost_s)
                self._lost_s[world.signals.first_movement[signal] + letter] += (
                    now.lost_s - was.lost_s
                )
                if world.now_s >= world.counts_from_s:
                    to_come_s = _LOOK_EVERY_S / 2 * (halted_s > was.halted_s)
                    self._longest_s = max(self._longest_s, halted_s - since_s + to_come_s)
            self._seen[name] = now

    def columns(self, recording: Recording) -> Mapping[str, float]:
        means_s = (self._lost_s / max(len(recording.trips), 1)).round(3).tolist()
        return {SAMPLED_WAIT: self._longest_s} | {loss_column(k): v for k, v in enumerate(means_s)}
