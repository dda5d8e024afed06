"""The town's settings, and the files that SUMO needs for it."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sumo_mixed.scenario import Network, Scenario
from sumo_mixed.settings import Ratio

from ..sumo_files import Duration, element, write_xml
from . import travellers
from .net import write_net
from .plan import Plan, shortest_cycle_s, timed, turning_flows
from .streets import CROSS_STREETS, EAST, NORTH, STREETS, Grid, Link, Route

CLEARING_TIME_S = 300.0
COUNTERFLOW = 0.8
"""Westbound and southbound demand, as a share of the other direction's."""


def _as_lengths(value: Any) -> Any:
    if isinstance(value, str):
        return value.split(":")
    return [value] if isinstance(value, int | float) else value


Blocks = Annotated[
    tuple[Annotated[float, Field(ge=160, le=2000)], ...], BeforeValidator(_as_lengths)
]
EntryVolume = Annotated[float, Field(ge=10, le=2000)]


class Town(Network):
    """An invented town of six signals, with turning lanes, a bus line and crossings."""

    blocks_m: Annotated[Blocks, Field(max_length=len(CROSS_STREETS) - 1)] = (260.0, 380.0)
    """Between the signals along High Street, from the west, such as "260:380"."""
    cross_blocks_m: Annotated[Blocks, Field(max_length=len(STREETS) - 1)] = (210.0,)
    """Between High Street and each street to its north."""
    high_street_veh_h: EntryVolume = 600.0
    """Cars that enter from the west. Each street's other end has 80% of its figure."""
    back_street_veh_h: EntryVolume = 500.0
    """The same for each street parallel to High Street."""
    cross_street_veh_h: EntryVolume = 360.0
    """Cars that enter each cross street from the south."""
    demand_scale: Annotated[Ratio, Field(gt=0, le=100)] = 1.0
    """Multiplies the cars and leaves the plan as it is; the three volumes above retime it."""
    walkers_per_h: Annotated[float, Field(ge=0, le=2000)] = 60.0
    """At each junction."""
    bus_headway_s: Annotated[float, Field(ge=60)] = 300.0
    duration_s: Duration = 900.0
    """Traffic arrives for this long, and the run lasts five minutes more."""
    cycle_s: Annotated[int, Field(ge=shortest_cycle_s(), le=300)] | None = None
    """By default Webster's, for the busiest junction."""
    green_wave: bool = True
    """False starts every signal's cycle at the same moment."""

    @property
    def grid(self) -> Grid:
        """Its streets."""
        return Grid(self.blocks_m, self.cross_blocks_m)

    def _volume_veh_h(self, entry: Link) -> float:
        along = self.high_street_veh_h if entry.start.row == 0 else self.back_street_veh_h
        volume = along if entry.is_east_west else self.cross_street_veh_h
        return volume if entry.heading in (EAST, NORTH) else COUNTERFLOW * volume

    def routes(self) -> dict[Route, float]:
        """Each route's cars per hour."""
        return {
            route: share * self._volume_veh_h(entry)
            for entry in self.grid.entries
            for route, share in self.grid.routes(entry)
        }

    def plan(self) -> Plan:
        """The signals' timing."""
        return timed(self.grid, turning_flows(self.routes()), self.cycle_s, self.green_wave)

    def describe(self) -> str:
        cars_veh_h = self.demand_scale * sum(self.routes().values())
        return (
            f"A generated town of {len(self.grid.junctions)} signals, with {cars_veh_h:,.0f} cars "
            f"an hour for {self.duration_s / 60:g} minutes, a bus line and crossings. Its "
            f"fixed-time plan has a {self.plan().cycle_s} s cycle, Webster's splits and "
            f"{'offsets for a green wave' if self.green_wave else 'no offsets'}."
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        grid = self.grid
        demand = [
            element("vType", id="car", vClass="passenger"),
            element("vType", id="bus", vClass="bus"),
            *travellers.cars(grid, self.routes(), self.duration_s),
            *travellers.buses(grid, self.bus_headway_s, self.duration_s),
        ]
        if self.walkers_per_h:
            demand += travellers.walkers(grid, self.walkers_per_h, self.duration_s)
        stops = write_xml(folder / "road.add.xml", "additional", travellers.bus_stops(grid))
        options = {
            "net-file": write_net(folder, grid, self.plan()).name,
            "route-files": write_xml(folder / "road.rou.xml", "routes", demand).name,
            "additional-files": stops.name,
            "end": self.duration_s + CLEARING_TIME_S,
        }
        children = [element(name, value=value) for name, value in options.items()]
        config = write_xml(folder / "road.sumocfg", "configuration", children)
        return Scenario(config, demand_scale=self.demand_scale)
