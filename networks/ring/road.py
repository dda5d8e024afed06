"""The ring's settings, and the files that SUMO needs for it."""

import functools
import math
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sumo_mixed.control import Commands, Layout
from sumo_mixed.errors import InputError
from sumo_mixed.limits import Limits
from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.models.ring import steady_speed
from sumo_mixed.scenario import Scenario
from sumo_mixed.settings import NonNegative, Positive, Settings, Share
from sumo_mixed.traffic import Traffic

from ..sumo_files import BuiltNetwork, Duration, element, netconvert
from .drivers import OvmHumans
from .measures import ring_columns

_ARCS = 4
_MAX_SAMPLES = 20_000_000
"""Vehicles times steps. The ring's columns need every one in memory."""
_VARIED = ("desired_speed_m_s", "headway_s", "min_gap_m", "accel_m_s2", "decel_m_s2")
_SET_TWICE = "network.avs and penetration both set the number of AVs; drop one"


class Braking(Settings):
    """One vehicle brakes hard, whoever drives it: Section VI-D."""

    vehicle: Annotated[int, Field(ge=1)] = 6
    """Vehicle 1 is the first AV, vehicle 2 follows it, and so on."""
    at_s: NonNegative = 20.0
    duration_s: Positive = 2.0
    decel_m_s2: Positive = 5.0

    def drive(self, traffic: Traffic) -> Commands | None:
        # Vehicles are first seen, where they were put, at the end of SUMO's first step.
        since_s = traffic.time_s - traffic.step_s - self.at_s
        braking_s = min(since_s + traffic.step_s, self.duration_s) - max(since_s, 0.0)
        if braking_s < 1e-9:
            return None
        accel = -self.decel_m_s2 * braking_s / traffic.step_s
        return Commands.accelerate(traffic, traffic.id == self.vehicle - 1, accel)


class Scatter(Settings):
    """Each vehicle starts off the steady state by a uniform draw of up to this: Section VI-B."""

    position_m: NonNegative = 4.0
    """A vehicle starts up to this far from its even place."""
    speed_m_s: NonNegative = 2.0
    """Its speed is off by up to this much."""


def av_places(vehicles: int, count: int) -> list[int]:
    """Places from 0. Each AV halves the longest run of humans, so fewer are a subset of more."""
    places = [0, vehicles]
    for _ in range(count - 1):
        longest = int(np.diff(places).argmax())
        places.insert(longest + 1, (places[longest] + places[longest + 1]) // 2)
    return places[:count]


class Ring(BuiltNetwork):
    """A closed one-lane ring road, on which stop-and-go waves form.

    The ring is as long as its vehicles and their gaps. The paper's spacing is the gap.
    """

    vehicles: Annotated[int, Field(ge=2, le=500)] = 20
    mean_gap_m: Annotated[float, Field(ge=1, le=200)] = 20.0
    """From bumper to bumper."""
    avs: Annotated[int, Field(ge=0)] | None = None
    """A fixed number of AVs, for a sweep over `vehicles`. None takes it from the penetration."""
    duration_s: Duration = 100.0
    disturbance: Literal["braking", "scatter", "none"] = "braking"
    """One vehicle brakes hard, or all start at random places and speeds."""
    braking: Braking = Braking()
    scatter: Scatter = Scatter()
    humans: Literal["ovm", "idm"] = "ovm"
    """The toolkit drives the OVM, and SUMO the IDM."""
    ovm: CosineOvm = CosineOvm()
    limits: Limits = Limits()
    """For OVM humans."""
    idm: Idm = Idm(desired_speed_m_s=30.0, headway_s=1.0, accel_m_s2=1.0, decel_m_s2=1.5)
    idm_spread: Annotated[Share, Field(le=0.9)] = 0.0
    """Each IDM driver's parameters, but for the exponent, lie uniformly within this of `idm`."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.avs is not None and self.avs > self.vehicles:
            raise ValueError(f"avs = {self.avs} exceeds the {self.vehicles} vehicles; lower it")
        if self.disturbance == "braking" and self.braking.vehicle > self.vehicles:
            raise ValueError(f"there are {self.vehicles} vehicles; lower braking.vehicle")
        if self.disturbance == "braking" and self.braking.at_s >= self.duration_s:
            raise ValueError("the run ends before the braking; lower braking.at_s")
        if self.disturbance == "scatter" and 2 * self.scatter.position_m >= self.mean_gap_m:
            raise ValueError(
                "vehicles could start overlapping; "
                f"lower scatter.position_m below {self.mean_gap_m / 2:g}"
            )
        if self.idm_spread and self.humans != "idm":
            raise ValueError('idm_spread has no effect on OVM humans; set humans = "idm"')
        if not 1 <= self.duration_s / self.step_s <= _MAX_SAMPLES / self.vehicles:
            longest_s = _MAX_SAMPLES * self.step_s / self.vehicles
            raise ValueError(f"set duration_s between {self.step_s:g} and {longest_s:.0f}")
        return self

    @property
    def length_m(self) -> float:
        """The circumference."""
        return self.vehicles * (self.mean_gap_m + self.vehicle_length_m)

    @property
    def human_model(self) -> Idm | Ovm:
        """The average driver."""
        return self.ovm if self.humans == "ovm" else self.idm

    @property
    def fixed_penetration(self) -> float | None:
        """The share that `avs` sets, which a study's runs then have as their penetration."""
        return None if self.avs is None else self.avs / self.vehicles

    def penetrations(self, asked: list[float]) -> list[float]:
        if (own := self.fixed_penetration) is None:
            return asked
        if asked not in ([1], [own]):
            raise InputError(_SET_TWICE)
        return [own]

    def av_numbers(self, penetration: float) -> list[int]:
        """The AVs, numbered from 1."""
        if self.avs is not None and penetration not in (1, self.fixed_penetration):
            raise InputError(_SET_TWICE)
        count = int(penetration * self.vehicles + 0.5 + 1e-9) if self.avs is None else self.avs
        return [place + 1 for place in av_places(self.vehicles, count)]

    def describe(self) -> str:
        braking = self.braking
        events = {
            "braking": f" One of them brakes at {braking.decel_m_s2:g} m/s² for "
            f"{braking.duration_s:g} s, from {braking.at_s:g} s.",
            "scatter": " They start at random places and speeds near the steady state.",
        }
        return (
            f"{self.vehicles} vehicles with {self.humans.upper()} drivers on a ring of "
            f"{self.length_m:g} m, for {self.duration_s:g} s.{events.get(self.disturbance, '')}"
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        avs, numbers = self.av_numbers(penetration), range(1, self.vehicles + 1)
        # SUMO lists vehicles by name, so padded numbers make `Traffic.id` the place in the ring.
        names = [f"car{number:03}" for number in numbers]
        radius_m = self.length_m / (2 * math.pi)
        top_m_s = steady_speed(self.human_model, math.inf)
        net = self._write_road(folder, radius_m, top_m_s * (1 + self.idm_spread))
        demand = self._demand(names, top_m_s, np.random.default_rng(seed))
        end_s = round(self.duration_s + self.step_s, 6)
        return Scenario(
            self.write_config(net, demand, end_s, {"time-to-teleport": -1}),
            has_conflicts=False,
            cavs=frozenset(names[number - 1] for number in avs),
            humans=OvmHumans(self.ovm, self.limits) if self.humans == "ovm" else None,
            script=self.braking if self.disturbance == "braking" else None,
            measure=functools.partial(
                ring_columns,
                length_m=self.length_m,
                vehicle_length_m=self.vehicle_length_m,
                human=self.human_model,
            ),
            human_model=self.human_model,
            assumes_own_humans=("free_fuel_ml", "free_final_speed_m_s"),
            layout=Layout(
                loop_length_m=self.length_m,
                loop_vehicles=tuple(number in avs for number in numbers),
                loop_free_m=self.vehicles * self.mean_gap_m,
            ),
            view={"x_m": 0.0, "y_m": 0.0, "width_m": 3.7 * radius_m},
        )

    def _write_road(self, folder: Path, radius_m: float, speed_limit_m_s: float) -> Path:
        angles = 2 * np.pi * (np.arange(_ARCS)[:, None] + np.linspace(0, 1, 25)) / _ARCS
        arcs = np.round(radius_m * np.stack([np.cos(angles), np.sin(angles)], axis=2), 3)
        nodes = [
            element("node", id=f"node{i}", x=arc[0, 0], y=arc[0, 1], radius=0)
            for i, arc in enumerate(arcs)
        ]
        edges = [
            element(
                "edge",
                id=f"arc{i}",
                from_=f"node{i}",
                to=f"node{(i + 1) % _ARCS}",
                speed=speed_limit_m_s,
                length=self.length_m / _ARCS,
                shape=" ".join(f"{x},{y}" for x, y in arc),
            )
            for i, arc in enumerate(arcs)
        ]
        return netconvert(folder, nodes, edges)

    def _demand(
        self, names: list[str], top_m_s: float, rng: np.random.Generator
    ) -> list[ET.Element]:
        count, arc_m = self.vehicles, self.length_m / _ARCS
        places_m = (count - 0.5 - np.arange(count)) * self.length_m / count
        speeds = np.full(count, steady_speed(self.human_model, self.mean_gap_m))
        offsets = rng.uniform(-1, 1, (2, count))
        if self.disturbance == "scatter":
            places_m += self.scatter.position_m * offsets[0]
            speeds += self.scatter.speed_m_s * offsets[1]
        # Twice the top speed, because a driver with full authority may exceed it.
        laps = math.ceil(2 * top_m_s * self.duration_s / self.length_m) + 1
        edges = " ".join(f"arc{i}" for i in range(_ARCS))
        demand = [element("route", id="laps", edges=edges, repeat=laps)]
        for name, place_m, speed in zip(names, places_m, speeds, strict=True):
            driver = self._sumo_driver(rng)
            arc, along_m = divmod(place_m, arc_m)
            demand += [
                self.idm_type(driver, f"{name}_type"),
                element(
                    "vehicle",
                    id=name,
                    type=f"{name}_type",
                    route="laps",
                    depart=0,
                    departEdge=int(arc),
                    departPos=along_m,
                    departSpeed=min(max(speed, 0.0), driver.desired_speed_m_s),
                    insertionChecks="none",
                ),
            ]
        return demand

    def _sumo_driver(self, rng: np.random.Generator) -> Idm:
        """Under OVM humans it only lends its limits to a CAV that SUMO checks or drives."""
        if self.humans == "ovm":
            own = {"desired_speed_m_s": self.ovm.top_speed_m_s, **self.limits.model_dump()}
            return self.idm.model_copy(update=own)
        factors = 1 + self.idm_spread * rng.uniform(-1, 1, len(_VARIED))
        varied = {
            key: getattr(self.idm, key) * by for key, by in zip(_VARIED, factors, strict=True)
        }
        return self.idm.model_copy(update=varied)
