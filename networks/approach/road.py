"""The approach's settings, and the files that SUMO needs for it."""

import functools
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sumo_mixed.control import Layout
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.discharge import served_per_green
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.scenario import Scenario
from sumo_mixed.settings import Positive

from ..demand import choose_cavs, on_steps, random_arrivals
from ..sumo_files import (
    MAX_DURATION_S,
    BuiltNetwork,
    Volume,
    VolumeToCapacity,
    describe_discharge,
    element,
    netconvert,
    signal_program,
)
from .drivers import SignalHumans
from .measures import Zones, free_cruise, measure

Length = Annotated[float, Field(ge=50, le=5000)]
MERGING_ZONE_M = 30.0
MIN_HEADWAY_S = 2.0
"""Between random arrivals on a lane: the humans' headway at their highest flow is 1.93 s."""
_ZONES = ("observation", "control", "merging", "exit")


class Approach(BuiltNetwork):
    """One approach to a fixed-time signal, as in the mixed-platoon paper.

    Vehicles may change lanes in the observation zone, and not from there to the exit.
    """

    observation_zone_m: Length = 500.0
    """The road before the control zone. Lanes can be changed only here."""
    control_zone_m: Length = 300.0
    """The road before the stop line on which CAVs plan."""
    exit_m: Length = 300.0
    """The road after the stop line. Its first 30 m are the merging zone."""
    lanes: Annotated[int, Field(ge=1, le=4)] = 1
    speed_limit_m_s: Annotated[float, Field(ge=5, le=40)] = 15.0
    green_s: Annotated[float, Field(ge=5, le=300)] = 20.0
    yellow_s: Annotated[float, Field(ge=2, le=10)] = 3.0
    red_s: Annotated[float, Field(ge=1, le=300)] = 32.0
    volume_veh_h: Volume = 750.0
    """On each lane."""
    volume_to_capacity: VolumeToCapacity | None = None
    """Demand over the human drivers' capacity. It replaces `volume_veh_h`."""
    arrivals: Literal["random", "uniform"] = "random"
    """Random headways are at least 2 s."""
    vehicles: Annotated[int, Field(ge=1, le=10_000)] = 100
    measured_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The paper's measures cover this share of the vehicles, the last to arrive."""
    humans: Literal["ovm", "idm"] = "ovm"
    """The toolkit drives `ovm` humans, and SUMO drives `idm` humans."""
    ovm: TanhOvm = TanhOvm()
    gain_spread: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Each OVM driver's sensitivity is multiplied by a random gain within 1 ± this, (39)."""
    max_accel_m_s2: Positive = 3.0
    """Of the OVM drivers."""
    idm: Idm = Idm(
        desired_speed_m_s=15.0, headway_s=1.0, min_gap_m=2.5, accel_m_s2=2.6, decel_m_s2=4.5
    )
    """SUMO's own defaults, at the paper's speed limit."""
    humans_known: bool = True
    """False keeps the humans' model from the controllers, as on a user's own network."""

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.humans == "ovm" and self.ovm.top_speed_m_s > self.speed_limit_m_s:
            raise ValueError(
                f"the humans drive at {self.ovm.top_speed_m_s:g} m/s, above speed_limit_m_s; "
                "raise the limit, or lower ovm.middle_speed_m_s and ovm.speed_swing_m_s"
            )
        if self.humans == "idm" and self.gain_spread:
            raise ValueError('gain_spread varies OVM drivers only; set it to 0, or humans to "ovm"')
        if self.demand_veh_h > 3600 / MIN_HEADWAY_S:
            key = "volume_to_capacity" if self.volume_to_capacity else "volume_veh_h"
            raise ValueError(f"a lane takes in at most {3600 / MIN_HEADWAY_S:g} veh/h; lower {key}")
        if self.vehicles / self.lanes / self.demand_veh_h * 3600 > MAX_DURATION_S:
            raise ValueError(
                "arrivals would last over a week; raise volume_veh_h or lower vehicles"
            )
        return self

    @property
    def cycle_s(self) -> float:
        """Green, yellow and red."""
        return self.green_s + self.yellow_s + self.red_s

    @property
    def capacity_veh_h(self) -> float:
        """Of a lane of humans."""
        is_idm, road = self.humans == "idm", (self.vehicle_length_m, self.green_s, self.step_s)
        driver, most_m_s2 = (self.idm, np.inf) if is_idm else (self.ovm, self.max_accel_m_s2)
        served = served_per_green(driver, *road, most_m_s2)
        return 3600 * served / self.cycle_s

    @property
    def demand_veh_h(self) -> float:
        """On each lane."""
        ratio = self.volume_to_capacity
        return ratio * self.capacity_veh_h if ratio else self.volume_veh_h

    def describe_capacity(self) -> str:
        return describe_discharge(self.capacity_veh_h, self.cycle_s)

    def describe(self) -> str:
        return (
            f"{self.vehicles} vehicles with {self.humans.upper()} humans, {self.arrivals} arrivals "
            f"at {self.demand_veh_h:.0f} veh/h per lane, and a signal with {self.green_s:g} s "
            f"green, {self.yellow_s:g} s yellow and {self.red_s:g} s red."
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        vehicles = self._vehicles(seed)
        names = [vehicle.attrib["id"] for vehicle in vehicles]
        line_m = self.observation_zone_m + self.control_zone_m
        # Long enough even if only one vehicle passes in each cycle.
        end_s = float(vehicles[-1].attrib["depart"]) + self.vehicles * self.cycle_s + 3600
        demand = [self._type(), element("route", id="main", edges=" ".join(_ZONES)), *vehicles]
        zones = Zones(self.observation_zone_m, line_m, self.speed_limit_m_s, self.measured_share)
        is_ovm = self.humans == "ovm"
        model = self.ovm if is_ovm else self.idm
        top_m_s = self.ovm.top_speed_m_s if is_ovm else self.idm.desired_speed_m_s
        free = free_cruise(zones, min(top_m_s, self.speed_limit_m_s))
        return Scenario(
            self.write_config(self._net(folder), demand, end_s, {"time-to-teleport": -1}),
            has_conflicts=False,
            stop_when_empty=True,
            cavs=choose_cavs(names, seed, penetration),
            humans=SignalHumans(self.ovm, self.max_accel_m_s2, self.gain_spread)
            if is_ovm
            else None,
            measure=functools.partial(measure, zones, free),
            human_model=model if self.humans_known else None,
            layout=Layout(control_zone_m=(self.observation_zone_m, line_m)),
            view={"x_m": line_m - self.control_zone_m / 2, "y_m": 0, "width_m": 450},
        )

    def _type(self) -> ET.Element:
        if self.humans == "idm":
            return self.idm_type(self.idm)
        # SUMO's own model only decides when there is room to enter, or to change lanes.
        return element(
            "vType",
            id="car",
            length=self.vehicle_length_m,
            maxSpeed=self.speed_limit_m_s,
            minGap=2,
            accel=self.max_accel_m_s2,
            sigma=0,
            speedDev=0,
            emissionClass=self.emission_class,
        )

    def _net(self, folder: Path) -> Path:
        lengths = [self.observation_zone_m, self.control_zone_m, MERGING_ZONE_M]
        lengths.append(self.exit_m - MERGING_ZONE_M)
        names = ["start", "boundary", "signal", "merged", "end"]
        nodes = [
            element("node", id=name, x=x, y=0, type="traffic_light" if i == 2 else "priority")
            for i, (name, x) in enumerate(zip(names, np.cumsum([0, *lengths]), strict=True))
        ]
        edges = []
        for i, (zone, length_m) in enumerate(zip(_ZONES, lengths, strict=True)):
            lanes = [
                element("lane", index=lane, changeLeft="authority", changeRight="authority")
                for lane in range(self.lanes if zone in ("control", "merging") else 0)
            ]
            shape = {"from_": names[i], "to": names[i + 1], "numLanes": self.lanes}
            speed = self.speed_limit_m_s
            edges.append(element("edge", lanes, id=zone, length=length_m, speed=speed, **shape))
        phases = zip("Gyr", (self.green_s, self.yellow_s, self.red_s), strict=True)
        program = signal_program("signal", [(light * self.lanes, s) for light, s in phases])
        return netconvert(folder, nodes, edges, programs=[program])

    def _vehicles(self, seed: int) -> list[ET.Element]:
        due = []
        for lane, rng in enumerate(np.random.default_rng([seed, 1]).spawn(self.lanes)):
            times = 3600 / self.demand_veh_h * np.arange(self.vehicles, dtype=np.float64)
            if self.arrivals == "random":
                times = random_arrivals(rng, self.demand_veh_h, self.vehicles, MIN_HEADWAY_S)
            due += [(float(time_s), lane) for time_s in on_steps(times, self.step_s)]
        return [
            element(
                "vehicle",
                id=f"car{number}",
                type="car",
                route="main",
                depart=time_s,
                departLane=lane,
                departPos=0,
                departSpeed="max",
            )
            for number, (time_s, lane) in enumerate(sorted(due)[: self.vehicles], 1)
        ]
