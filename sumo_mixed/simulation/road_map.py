"""Describes a network's lanes and junctions to its controllers."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from sumo_mixed.lanes import Connection, Lane
from sumo_mixed.simulation.lanes import Lanes, is_for_cars, road_of
from sumo_mixed.simulation.sumo.connection import Sumo


def read_lanes(sumo: Sumo, lanes: Lanes) -> tuple[Lane, ...]:
    """By their numbers."""

    def for_cars(lane: int) -> int:
        return lane if lane >= 0 and is_for_cars(sumo, lanes.names[lane]) else -1

    return tuple(
        Lane(
            name,
            road_of(name),
            int(name.rpartition("_")[2]),
            lanes.length_m[number],
            sumo.lane.getMaxSpeed(name),
            for_cars(lanes.beside(number, 1)),
            for_cars(lanes.beside(number, -1)),
            tuple(lanes.onto[number]),
            lanes.is_internal[number],
        )
        for number, name in enumerate(lanes.names)
    )


class Connections(Sequence[Connection]):
    """A running SUMO does not tell who gives way to whom, so they come from the network's file."""

    def __init__(self, files: Sequence[Path], lane_numbers: Mapping[str, int]) -> None:
        self._files, self._number = files, lane_numbers

    def __len__(self) -> int:
        return len(self._all)

    def __getitem__(self, place: Any) -> Any:
        return self._all[place]

    @cached_property
    def _all(self) -> tuple[Connection, ...]:
        from sumolib.net import readNet

        found: list[Connection] = []
        for file in self._files:
            net = readNet(str(file), withInternal=True)
            for node in net.getNodes():
                found += self._through(net, node, len(found))
        return tuple(found)

    def _through(self, net: Any, node: Any, first: int) -> list[Connection]:
        links = [
            link
            for link in node.getConnections()
            if not (link.getFrom().getFunction() or link.getTo().getFunction())
        ]
        index = [node.getLinkIndex(link) for link in links]
        # A junction that nobody regulates has no table, and there only a shared exit is a conflict.
        has_table = node.hasFoes() and min(index, default=0) >= 0
        found = []
        for own, link in enumerate(links):
            foes = [
                other
                for other, foe in enumerate(links)
                if other != own
                and (
                    foe.getToLane() is link.getToLane()
                    or (has_table and node.areFoes(index[own], index[other]))
                )
            ]
            ahead = [k for k in foes if has_table and node.forbids(links[k], link)]
            found.append(
                Connection(
                    node.getID(),
                    self._number[link.getFromLane().getID()],
                    self._number[link.getToLane().getID()],
                    link.getDirection(),
                    bool(link.getTLSID()),
                    self._inner_lanes(net, link),
                    tuple(first + k for k in foes),
                    tuple(first + k for k in ahead),
                )
            )
        return found

    def _inner_lanes(self, net: Any, link: Any) -> tuple[int, ...]:
        """Under `no-internal-links`, SUMO has not loaded those of the file."""
        if not (name := link.getViaLaneID()) or name not in self._number:
            return ()
        onward = net.getLane(name).getOutgoing()
        return self._number[name], *(self._inner_lanes(net, onward[0]) if onward else ())
