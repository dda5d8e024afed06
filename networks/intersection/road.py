"""The intersection's settings, and the files that SUMO needs for it."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sumo_mixed.models.car_following import Cruise, Idm
from sumo_mixed.models.fundamental_diagram import MixedDiagram
from sumo_mixed.scenario import Scenario
from sumo_mixed.settings import NonNegative, Ratio

from ..demand import choose_cavs, on_steps, random_arrivals
from ..sumo_files import (
    MAX_VEHICLES,
    BuiltNetwork,
    Duration,
    Volume,
    element,
    netconvert,
    signal_program,
)
from .bound import free_cruise_columns

# Counter-clockwise, so that lane 0 (right), 1 (through) and 2 (left) lead 1, 2 and 3 legs on.
_LEGS = {"west": (-1, 0), "south": (0, -1), "east": (1, 0), "north": (0, 1)}
_ROUTES = [
    (leg, lane, list(_LEGS)[(index + lane + 1) % 4], 2 * (index % 2) + (lane == 2))
    for index, leg in enumerate(_LEGS)
    for lane in range(3)
]
"""Entry leg, lane, exit leg and phase. A route's place in the list is its link's index."""
CLEARING_TIME_S = 3600.0
MIN_GREEN_S = 5.0


def _split_ratios(value: Any) -> Any:
    return value.split(":") if isinstance(value, str) else value


FourRatios = tuple[NonNegative, NonNegative, NonNegative, NonNegative]
Length = Annotated[float, Field(ge=50, le=20_000)]


class Intersection(BuiltNetwork):
    """A four-leg signalised junction with three lanes on each leg, as in the CVSC paper.

    Each route keeps its own lane from end to end, as the paper assumes.
    """

    approach_m: Length = 1500.0
    exit_m: Length = 1500.0
    cycle_s: Annotated[float, Field(gt=0, le=1000)] = 60.0
    """The fixed-time plan splits it evenly among the four phases."""
    yellow_s: Annotated[float, Field(ge=1, le=10)] = 2.0
    duration_s: Duration = 500.0
    """Vehicles arrive for this long; the run goes on until the last has left."""
    volume_to_capacity: Annotated[Ratio, Field(gt=0, le=5)] = 0.8
    """Demand over the capacity that `capacity` defines."""
    capacity: Literal["paper", "signal"] = "paper"
    """`paper`: one lane's saturation flow, shared by all twelve routes. `signal`: each lane's
    saturation flow times its share of green, as an engineer means it."""
    volume_veh_h: Volume | None = None
    """The mean per lane. It replaces `volume_to_capacity`."""
    od_ratios: Annotated[FourRatios, BeforeValidator(_split_ratios)] = (1.0, 1.0, 1.0, 1.0)
    """Demand per lane of west-east through, west-east left, north-south through and north-south
    left, such as "1:4:1:4". Right turns go with through. The total stays the same."""
    human: Idm = Idm()
    """Its desired speed is also the speed limit."""

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.green_s < MIN_GREEN_S:
            raise ValueError(
                f"cycle_s = {self.cycle_s:g} cannot hold four minimum greens of {MIN_GREEN_S:g} s "
                f"and their yellows; make it {4 * (MIN_GREEN_S + self.yellow_s):g} or more"
            )
        if not any(self.od_ratios):
            raise ValueError("od_ratios are all 0; give one a positive value")
        if 12 * self.lane_volume_veh_h * self.duration_s / 3600 > MAX_VEHICLES:
            raise ValueError(f"demand exceeds {MAX_VEHICLES:,} vehicles; shorten duration_s")
        return self

    @property
    def green_s(self) -> float:
        """Each phase's fixed-time green."""
        return self.cycle_s / 4 - self.yellow_s

    @property
    def diagram(self) -> MixedDiagram:
        """The fundamental diagram of this road's humans and the default CAVs."""
        return MixedDiagram(self.human, Cruise(), self.vehicle_length_m)

    def _capacity_veh_h(self, definition: str) -> float:
        # Of humans alone, so that demand does not change with penetration.
        saturation_veh_h = 3600 * self.diagram.saturation(0.0).flow_veh_s
        share = 1 / len(_ROUTES) if definition == "paper" else self.green_s / self.cycle_s
        return saturation_veh_h * share

    @property
    def lane_volume_veh_h(self) -> float:
        """The mean demand on a lane."""
        return self.volume_veh_h or self.volume_to_capacity * self._capacity_veh_h(self.capacity)

    def describe_capacity(self) -> str:
        text = f"{self._capacity_veh_h(self.capacity):.0f} veh/h a lane, "
        if self.capacity == "paper":
            return text + (
                "which is one lane's saturation flow shared by all twelve routes. For a lane's "
                'own capacity, set network.capacity = "signal"'
            )
        return text + (
            "the human drivers' steady saturation flow times the share of green. They start too "
            "slowly to reach that flow, so with few CAVs the measured V/C is higher"
        )

    def describe(self) -> str:
        volume = self.lane_volume_veh_h
        paper, signal = (volume / self._capacity_veh_h(kind) for kind in ("paper", "signal"))
        return (
            f"A four-leg junction with a {self.cycle_s:g} s cycle, and roads of "
            f"{self.approach_m:g} m in and {self.exit_m:g} m out. Demand is {volume:.0f} veh/h a "
            f"lane. That is a V/C of {signal:.2f} if capacity is saturation flow times the share "
            f"of green, and of {paper:.2f} if all twelve routes share one lane's saturation flow."
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        vehicles = self._vehicles(seed)
        routes = [
            element("route", id=f"{leg}-{to}", edges=f"{leg}_in {to}_out")
            for leg, _, to, _ in _ROUTES
        ]
        demand = [self.idm_type(self.human), *routes, *vehicles]
        return Scenario(
            self.write_config(self._net(folder), demand, self.duration_s + CLEARING_TIME_S),
            has_conflicts=False,
            stop_when_empty=True,
            cavs=choose_cavs([vehicle.attrib["id"] for vehicle in vehicles], seed, penetration),
            human_model=self.human,
            view={"x_m": 0, "y_m": 0, "width_m": 350},
            columns=free_cruise_columns(self.emission_class, self.human.desired_speed_m_s),
        )

    def _net(self, folder: Path) -> Path:
        nodes = [element("node", id="centre", x=0, y=0, type="traffic_light")]
        edges = []
        speed = self.human.desired_speed_m_s
        for leg, (x, y) in _LEGS.items():
            nodes.append(element("node", id=leg, x=x * self.approach_m, y=y * self.approach_m))
            for name, start, end, length in (
                (f"{leg}_in", leg, "centre", self.approach_m),
                (f"{leg}_out", "centre", leg, self.exit_m),
            ):
                lanes = [
                    element("lane", index=i, changeLeft="authority", changeRight="authority")
                    for i in range(3)
                ]
                shape = {"from_": start, "to": end, "numLanes": 3, "length": length}
                edges.append(element("edge", lanes, id=name, speed=speed, **shape))
        links = [
            {"from_": f"{leg}_in", "to": f"{to}_out", "fromLane": lane, "toLane": lane}
            for leg, lane, to, _ in _ROUTES
        ]
        # The paper's vehicles turn at the free speed, and never wait inside the junction.
        connections = [element("connection", speed=speed, contPos=0, **link) for link in links]
        phases = []
        for phase in range(4):
            state = "".join("G" if route[3] == phase else "r" for route in _ROUTES)
            phases += [(state, self.green_s), (state.replace("G", "y"), self.yellow_s)]
        program = signal_program("centre", phases)
        indices = [
            element("connection", tl="centre", linkIndex=index, **link)
            for index, link in enumerate(links)
        ]
        return netconvert(folder, nodes, edges, connections, [program, *indices], True)

    def _vehicles(self, seed: int) -> list[ET.Element]:
        weights = np.array([self.od_ratios[route[3]] for route in _ROUTES])
        volumes = self.lane_volume_veh_h * weights / weights.mean()
        speed = self.human.desired_speed_m_s
        # SUMO holds back a vehicle that would have to brake on entry.
        headway_s = (
            self.human.headway_s + 2 * (self.human.min_gap_m + self.vehicle_length_m) / speed
        )
        rngs = np.random.default_rng([seed, 1]).spawn(len(_ROUTES))
        due = []
        for (leg, lane, to, _), volume, rng in zip(_ROUTES, volumes, rngs, strict=True):
            if volume > 0:
                enough = int(2 * volume * self.duration_s / 3600) + 30
                times = on_steps(random_arrivals(rng, volume, enough, headway_s), self.step_s)
                kept = times[times < self.duration_s]
                due += [(float(t), f"{leg}-{to}", lane, i) for i, t in enumerate(kept)]
        return [
            element(
                "vehicle",
                id=f"{route}.{number}",
                type="car",
                route=route,
                depart=time_s,
                departLane=lane,
                departPos=0,
                departSpeed="max",
            )
            for time_s, route, lane, number in sorted(due)
        ]
