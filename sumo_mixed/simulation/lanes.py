"""Numbers a network's lanes, and records how those inside junctions join up."""

from collections.abc import Iterable

from sumo_mixed.simulation.sumo.connection import Sumo

TURNAROUND = "t"
_LEFT, _RIGHT = 1, -1
_REACH_LINKS = 4


def is_for_cars(sumo: Sumo, lane: str) -> bool:
    """Whether they may use it."""
    return "passenger" not in sumo.lane.getDisallowed(lane)


def road_of(lane: str) -> str:
    """The name of a lane's edge."""
    return lane.rpartition("_")[0]


class Lanes:
    """Lists indexed by lane number. Number -1, named "", is for a vehicle that is off the road."""

    def __init__(self, sumo: Sumo) -> None:
        self.names: list[str] = list(sumo.lane.getIDList())
        self.index = {name: i for i, name in enumerate(self.names)} | {"": -1}
        edges = [road_of(name) for name in self.names]
        self._road_index = {edge: i for i, edge in enumerate(dict.fromkeys(edges))}
        self.road = [self._road_index[edge] for edge in edges] + [-1]
        self.length_m: list[float] = [sumo.lane.getLength(name) for name in self.names] + [0.0]
        self.is_internal = [name.startswith(":") for name in self.names] + [False]
        nodes = {name: i for i, name in enumerate(sumo.junction.getIDList())}
        self.node = [nodes[sumo.edge.getToJunction(edge)] for edge in edges] + [-1]
        """The junction that a lane leads to, or lies in."""
        self.from_node = [nodes[sumo.edge.getFromJunction(edge)] for edge in edges] + [-1]
        self.leads_on = [sumo.lane.getLinkNumber(name) > 0 for name in self.names] + [False]
        self.has_neighbours = [
            not edge.startswith(":") and f"{edge}_1" in self.index for edge in edges
        ]
        self.allows_changes = any(
            "passenger" in sumo.lane.getChangePermissions(name, side)
            for name, edge, is_wide in zip(self.names, edges, self.has_neighbours, strict=True)
            for side in (_LEFT, _RIGHT)
            if is_wide and f"{edge}_{int(name.rpartition('_')[2]) + side}" in self.index
        )
        self.origin = [*range(len(self.names)), -1]
        """For a lane inside a junction, the lane from which it is entered; else the lane itself."""
        self._links_of, self._next_links_of = sumo.lane.getLinks, sumo.vehicle.getNextLinks
        self.onto: list[list[int]] = [[] for _ in self.road]
        """The lanes that each reaches beyond its junction."""
        self.turnarounds: set[tuple[int, int]] = set()
        fed = {-1}
        for number, name in enumerate(self.names):
            for link in () if self.is_internal[number] else self._links_of(name):
                onto = self.index[link[0]]
                self.onto[number].append(onto)
                if link[6].lower() != TURNAROUND:
                    fed.add(self.road[onto])
                else:
                    self.turnarounds.add((number, onto))
                for inner in self.through(link[4]):
                    self.origin[self.index[inner]] = number
                    self.onto[self.index[inner]].append(onto)
        self.is_at_edge = [
            road not in fed and not is_inside
            for road, is_inside in zip(self.road, self.is_internal, strict=True)
        ]
        """Whether a lane's road starts at the edge of the network, so that no other leads to it."""

    def roads_of(self, edges: Iterable[str]) -> tuple[int, ...]:
        """The edges' numbers; -1 for a zone's connector, which has no lane."""
        return tuple(self._road_index.get(edge, -1) for edge in edges)

    def beside(self, lane: int, side: int) -> int:
        """The next lane of its road on this side, whoever may use it; -1 for none."""
        if lane < 0 or self.is_internal[lane]:
            return -1
        edge, _, index = self.names[lane].rpartition("_")
        return self.index.get(f"{edge}_{int(index) + side}", -1)

    def reach(self, lane: int) -> dict[int, int]:
        """The lanes that this one soon leads to with no lane change, and over how many links."""
        links_to, latest = {lane: 0}, [lane]
        for links in range(1, _REACH_LINKS + 1):
            latest = [onto for each in latest for onto in self.onto[each] if onto not in links_to]
            links_to |= dict.fromkeys(latest, links)
        return links_to

    def through(self, first: str) -> list[str]:
        """The lanes of one way through a junction, given the first; none for an empty name."""
        if not first:
            return []
        onward = self._links_of(first)
        return [first, *self.through(onward[0][4] if onward else "")]

    def way_on(self, vehicle: str, lane: int) -> list[int]:
        """The lanes that a vehicle takes after `lane`, up to the first beyond the junction."""
        name = self.names[lane]
        links = self._links_of(name) if self.is_internal[lane] else self._next_links_of(vehicle)
        return [self.index[n] for link in links[:1] for n in (*self.through(link[4]), link[0])]

    def crosses(self, lane: int, other: int) -> bool:
        """Whether `other` is another stream's path through the junction that `lane` is at."""
        return (
            self.is_internal[other]
            and self.node[other] == self.node[lane]
            and self.origin[other] != self.origin[lane]
        )
