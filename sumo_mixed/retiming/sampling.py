"""Looks at a trial's vehicles now and then, which is much quicker than following them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_mixed.column_types import Detail
from sumo_mixed.control import Road
from sumo_mixed.plugins import wrap
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.measures.added import OptionalMeasure
from sumo_mixed.simulation.measures.backlog import read_due
from sumo_mixed.simulation.measures.measure import Step
from sumo_mixed.simulation.world import World
from sumo_mixed.study.run import Config

SAMPLED_WAIT = "sampled_wait_s"
_LOOK_EVERY_S = 15.0
_DAWDLING_S = 3.0
"""A vehicle that loses less between two looks is in no queue."""


def loss_columns(links: int) -> list[str]:
    """The time lost before each link across a stop line, for each vehicle that the run counts."""
    return [f"lost_before_{link}_s" for link in range(links)]


@dataclass(slots=True)
class _Seen:
    lost_s: float
    halted_s: float = 0.0
    halted_before_s: float = 0.0
    """When it came to its signal."""
    road: str = ""
    link: int = -1
    is_queued: bool = False


class Sampler(OptionalMeasure):
    """Gives `longest_wait_s` to within one look, and the time lost before each turn.

    That includes the wait to enter, also of those who never do. One link stands for its turn.
    """

    def start(self, world: World, road: Road) -> None:
        self._world, self._look_s, self._longest_s = world, world.now_s, 0.0
        self._seen: dict[str, _Seen] = {}
        self._lost_s = np.zeros(len(world.stop_lines.ways) + 1)  # the last is for no link
        self._outside: dict[str, tuple[int, float]] = {}
        """Those not yet seen on the road: the first link of each, and its wait so far."""

    def _first_link(self, route: Sequence[str], type_name: str) -> int:
        return next(self._world.stop_lines.ways_along(route, type_name), (-1, 0.0))[0]

    def _look_outside(self) -> None:
        sumo, before = self._world.sumo, self._outside
        self._outside = {name: own for name, own in before.items() if name not in self._seen}
        for name in sumo.simulation.getPendingVehicles():
            if (waited_s := sumo.vehicle.getDepartDelay(name)) > _DAWDLING_S:
                due = None if name in before else read_due(sumo, name)
                link = self._first_link(due.route, due.type) if due else before[name][0]
                self._outside[name] = link, waited_s

    def _locate(self, name: str, seen: _Seen) -> None:
        vehicle, signal_of = self._world.sumo.vehicle, self._world.stop_lines.junction_of
        if (road := vehicle.getRoadID(name)) != seen.road:  # finding the link is what takes time
            route = vehicle.getRoute(name)[vehicle.getRouteIndex(name) + road.startswith(":") :]
            link = self._first_link(route, vehicle.getTypeID(name))
            is_same = signal_of[link] == signal_of[seen.link]
            seen.halted_before_s = seen.halted_before_s if is_same else seen.halted_s
            seen.road, seen.link = road, link

    def _charge(self, name: str, seen: _Seen, lost_s: float, is_new: bool) -> None:
        """One that has just entered, or was in a queue, lost the time there even if it has left."""
        world, vehicle = self._world, self._world.sumo.vehicle
        if is_new:
            seen.link = self._first_link(vehicle.getRoute(name), vehicle.getTypeID(name))
        before = seen.link if is_new or seen.is_queued else -1
        self._locate(name, seen)
        self._lost_s[seen.link if before < 0 else before] += lost_s
        halted_s = float(vehicle.getParameter(name, "device.tripinfo.waitingTime"))
        to_come_s, seen.halted_s = _LOOK_EVERY_S / 2 * (halted_s > seen.halted_s), halted_s
        if seen.link >= 0 and world.now_s >= world.counts_from_s:
            self._longest_s = max(self._longest_s, halted_s - seen.halted_before_s + to_come_s)

    def observe(self, step: Step) -> None:
        if self._world.now_s < self._look_s:
            return
        vehicle, before = self._world.sumo.vehicle, self._seen
        self._look_s, self._seen = self._world.now_s + _LOOK_EVERY_S, {}
        for name in vehicle.getIDList():
            seen = self._seen[name] = before.get(name) or _Seen(-vehicle.getDepartDelay(name))
            was_s, seen.lost_s = seen.lost_s, vehicle.getTimeLoss(name)
            if is_queued := seen.lost_s - was_s > _DAWDLING_S:
                self._charge(name, seen, seen.lost_s - was_s, name not in before)
            seen.is_queued = is_queued
        self._look_outside()

    def columns(self, recording: Recording) -> Mapping[str, float]:
        lost_s = self._lost_s.copy()
        for link, waited_s in self._outside.values():
            lost_s[link] += waited_s
        means_s = (lost_s[:-1] / max(recording.trips["counted"].sum(), 1)).round(3).tolist()
        return {SAMPLED_WAIT: self._longest_s} | dict(
            zip(loss_columns(len(means_s)), means_s, strict=True)
        )


def sampled(config: Config, detail: Detail) -> Config:
    """With a `Sampler` in place of the user's measures."""
    config, sampler = config.measuring(detail), wrap(Sampler)
    return replace(config, measures=(sampler,), given={**config.given, sampler.name: {}})
