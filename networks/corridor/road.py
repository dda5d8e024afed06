"""The corridor's settings, and the files that SUMO needs for it."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from sumo_mixed.arrays import Floats
from sumo_mixed.control import Layout
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Cruise, Idm
from sumo_mixed.models.discharge import served_per_green
from sumo_mixed.models.fundamental_diagram import MixedDiagram
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.settings import NonNegative, Positive, Share

from ..demand import choose_cavs, on_steps, random_arrivals
from ..sumo_files import (
    BuiltNetwork,
    Volume,
    VolumeToCapacity,
    describe_discharge,
    element,
    signal_program,
    straight_road,
)
from .drivers import BrakingLeader, Humans
from .free_cruise import free_columns
from .measures import Powertrain, measure_corridor

FIRST_ARRIVAL_S = 2.0
"""After the first green starts. It gives the first vehicle the travel time of Table A3."""
CLEARING_S_PER_VEHICLE = 60.0

Length = Annotated[float, Field(ge=20, le=20_000)]


class Corridor(BuiltNetwork):
    """One long lane that ends at a signal, as in the MPC paper.

    The defaults are those of the paper's Section III and Table I.
    """

    entry_m: Length = 200.0
    """The road before the control zone."""
    zone_m: Length = 1000.0
    """The control zone, over which the paper's measures are taken."""
    exit_m: Length = 200.0
    signal: bool = True
    """Whether there is a signal at the end of the control zone."""
    green_s: Annotated[float, Field(ge=5, le=300)] = 40.0
    red_s: Annotated[float, Field(gt=0, le=300)] = 100.0
    """It includes the yellow, as in the paper."""
    yellow_s: Annotated[float, Field(ge=1, le=10)] = 3.0
    vehicles: Annotated[int, Field(ge=1, le=10_000)] = 50
    volume_veh_h: Annotated[Volume, Field(ge=10)] = 500.0
    volume_to_capacity: VolumeToCapacity | None = None
    """Demand over the human drivers' capacity. It replaces `volume_veh_h`."""
    arrivals: Literal["regular", "poisson"] = "regular"
    jitter: Annotated[Share, Field(le=0.5)] = 0.2
    """A regular arrival is early or late by up to this share of the mean headway."""
    first_speed_m_s: NonNegative = 10.0
    """Every later vehicle enters at the speed that the one before it then has."""
    placement: Literal["random", "even"] = "random"
    """How the CAVs are spread. `even` starts with a CAV."""
    among: Literal["all", "first-half", "second-half"] = "all"
    """The vehicles of which the penetration is a share; the rest are human."""
    braking_s: NonNegative = 0.0
    """If not 0, the first vehicle is human and brakes this long on reaching its desired speed."""
    braking_m_s2: Annotated[float, Field(gt=0, le=9)] = 1.0
    """How hard the first vehicle brakes, if it does."""
    human: Idm = Idm(
        desired_speed_m_s=20.0, headway_s=1.0, min_gap_m=2.0, accel_m_s2=1.0, decel_m_s2=1.5
    )
    """Its desired speed is also the speed limit."""
    human_law: Literal["idm", "ghr", "sumo"] = "idm"
    """`idm` is (25) and `ghr` is (4); both stop for the yellow if they can, as in the paper. `sumo`
    is SUMO's own IDM, which drives on unless it can stop comfortably."""
    adaptation_s: Positive = 4.0
    """Of the `ghr` humans."""
    noise_m_s2: NonNegative = 0.0
    """Humans add a uniform error of up to this much, drawn each second (A21)."""
    powertrain: Powertrain = Powertrain()
    braking_speed_share: Annotated[float, Field(gt=0, lt=1)] = 0.995
    """The share of its desired speed at which the leader brakes. The IDM never reaches 1."""
    first_vehicles: Annotated[str, Field(pattern="^[HC]*$")] = ""
    """The first to arrive, as H for a human and C for a CAV. They count towards the penetration,
    and the other CAVs are placed behind them."""

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.red_s <= self.yellow_s:
            raise ValueError("red_s includes the yellow; make it longer than yellow_s")
        if self.first_speed_m_s > self.human.desired_speed_m_s:
            raise ValueError("first_speed_m_s exceeds human.desired_speed_m_s; lower it")
        if self.noise_m_s2 and self.human_law == "sumo":
            raise ValueError("SUMO's IDM takes no noise_m_s2; set human_law = 'idm'")
        if len(self.first_vehicles) > self.vehicles:
            raise ValueError("first_vehicles has more letters than there are vehicles; shorten it")
        if self.first_vehicles and self.among != "all":
            raise ValueError("first_vehicles needs among = 'all'")
        return self

    @property
    def control_zone_m(self) -> tuple[float, float]:
        """Where control and measurement start and end."""
        return self.entry_m, self.entry_m + self.zone_m

    @property
    def capacity_veh_h(self) -> float:
        """Of humans who follow the IDM, whatever `human_law` says."""
        if not self.signal:
            diagram = MixedDiagram(self.human, Cruise(), self.vehicle_length_m)
            return 3600 * diagram.saturation(0.0).flow_veh_s
        served = served_per_green(
            self.human, self.vehicle_length_m, self.green_s, self.step_s, is_ballistic=True
        )
        return 3600 * served / (self.green_s + self.red_s)

    @property
    def demand_veh_h(self) -> float:
        """On each lane."""
        ratio = self.volume_to_capacity
        return ratio * self.capacity_veh_h if ratio else self.volume_veh_h

    def describe_capacity(self) -> str:
        if not self.signal:
            return f"{self.capacity_veh_h:.0f} veh/h, the highest steady flow of the IDM's drivers"
        text = describe_discharge(self.capacity_veh_h, self.green_s + self.red_s)
        return text + " if they follow the paper's IDM" * (self.human_law != "idm")

    def describe(self) -> str:
        signal = f"a signal ({self.green_s:g} s green, {self.red_s:g} s red) at its end"
        return (
            f"One lane with a control zone of {self.zone_m:g} m and "
            f"{signal if self.signal else 'no signal'}; {self.vehicles} vehicles at "
            f"{self.demand_veh_h:.0f} veh/h. Travel time, leaving speed and energy are over the "
            "control zone. The tractive energy comes from a stand-in for the paper's powertrain "
            "model, which it does not print."
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        line_m, human = self.control_zone_m[1], self.human
        phases = [("G", self.green_s), ("y", self.yellow_s), ("r", self.red_s - self.yellow_s)]
        net, route = straight_road(
            folder,
            line_m + self.exit_m,
            human.desired_speed_m_s,
            [line_m] if self.signal else [],
            [signal_program("signal0", phases)] if self.signal else [],
        )
        times_s = self.arrivals_s(seed)
        names = [f"car{number}" for number in range(1, self.vehicles + 1)]
        vehicles = [
            element(
                "vehicle",
                id=name,
                type="car",
                route="main",
                depart=time_s,
                departPos=0,
                departSpeed=self.first_speed_m_s if name == names[0] else "last",
            )
            for name, time_s in zip(names, times_s, strict=True)
        ]
        end_s = round(times_s[-1] + 3600 + CLEARING_S_PER_VEHICLE * self.vehicles)
        demand = [self.idm_type(human), route, *vehicles]
        adaptation_s = self.adaptation_s if self.human_law == "ghr" else None
        humans = Humans(human, adaptation_s, self.noise_m_s2, self.vehicles)
        leader = BrakingLeader(self.braking_m_s2, self.braking_s, self.braking_speed_share)
        # A teleport would carry a vehicle that waits too long across the measured zone.
        options = {"step-method.ballistic": "true", "time-to-teleport": -1}
        return Scenario(
            self.write_config(net, demand, end_s, options),
            has_conflicts=False,
            stop_when_empty=True,
            cavs=self.cavs(names, seed, penetration) - set(names[:1] if self.braking_s else []),
            humans=None if self.human_law == "sumo" else humans,
            script=leader if self.braking_s else None,
            measure=self._measure,
            redefines={
                "travel_time_s": "the time in the control zone; the whole trip is trip_time_s"
            },
            human_model=human,
            layout=Layout(control_zone_m=self.control_zone_m),
            view={"x_m": line_m - 250, "y_m": 0, "width_m": 700},
        )

    def _measure(self, recording: Recording) -> dict[str, float]:
        speed_m_s = self.human.desired_speed_m_s
        means = measure_corridor(recording, self.control_zone_m, speed_m_s, self.powertrain)
        return means | free_columns(self.zone_m, speed_m_s, self.powertrain, self.emission_class)

    def arrivals_s(self, seed: int) -> Floats:
        """When each vehicle is due at position 0."""
        rng, later = np.random.default_rng([seed, 1]), self.vehicles - 1
        if self.arrivals == "poisson":
            after_s = random_arrivals(rng, self.demand_veh_h, later)
        else:
            places = np.arange(1, later + 1) + rng.uniform(-self.jitter, self.jitter, later)
            after_s = places * 3600 / self.demand_veh_h
        return on_steps(FIRST_ARRIVAL_S + np.append(0.0, after_s), self.step_s)

    def cavs(self, names: list[str], seed: int, penetration: float) -> frozenset[str]:
        """The CAVs among vehicles that are listed in order of arrival."""
        half = len(names) // 2
        span = {"all": names, "first-half": names[:half], "second-half": names[half:]}[self.among]
        count = len(choose_cavs(span, seed, penetration))
        kinds = self.first_vehicles
        given = [name for name, kind in zip(span, kinds, strict=False) if kind == "C"][:count]
        span, count = span[len(kinds) :], count - len(given)
        if count > len(span):
            raise InputError(
                f"first_vehicles has too many humans for a penetration of {penetration:g}; lower it"
            )
        if self.placement == "random":
            return choose_cavs(span, seed, count / max(len(span), 1)).union(given)
        return frozenset(span[place * len(span) // count] for place in range(count)).union(given)
