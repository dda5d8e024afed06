"""The arterial's settings, and the files that SUMO needs for it."""

import math
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sumo_mixed.arrays import Floats
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.energy import Arrb, Electric
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.settings import NonNegative, Ratio

from ...controllers.offsets.humans import StopOrGo
from ..demand import choose_cavs, on_steps, random_arrivals
from ..sumo_files import (
    MAX_VEHICLES,
    BuiltNetwork,
    Duration,
    element,
    signal_program,
    straight_road,
    write_xml,
)
from .measures import corridor_columns, energy_rates, free_columns

CLEARING_TIME_S = 3600.0


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace(",", ":").split(":") if value.strip() else ()
    return (value,) if isinstance(value, int | float) else value


Length = Annotated[float, Field(ge=50, le=20_000)]
Phase = Annotated[float, Field(ge=1, le=1000)]


class Arterial(BuiltNetwork):
    """One lane through a row of fixed-time signals, as in the offsets paper.

    A one-lane corridor of fixed-time signals, whose humans use Wan et al.'s stop-or-go rule.
    """

    step_s: Annotated[float, Field(ge=0.001, le=1)] = 1.0
    vehicle_length_m: Annotated[float, Field(gt=0, le=30)] = 6.0
    lengths_m: Annotated[tuple[Length, ...], BeforeValidator(_listed)] = (400.0, 450.0, 450.0)
    """The road before each signal."""
    exit_m: Length = 100.0
    """The road after the last signal. The corridor's own columns end at that signal."""
    offsets_s: Annotated[tuple[NonNegative, ...], BeforeValidator(_listed)] | None = None
    """From each signal's start of green to the next signal's, such as "36:36". The default is the
    time that each road takes at the speed limit."""
    green_s: Phase = 30.0
    yellow_s: Annotated[float, Field(ge=1, le=10)] = 3.0
    red_s: Phase = 27.0
    lost_time_s: NonNegative = 3.0
    """With `saturation_headway_s`, it defines the capacity."""
    saturation_headway_s: Annotated[float, Field(ge=1, le=10)] = 2.0
    """Also the least headway between arrivals."""
    volume_to_capacity: Annotated[Ratio, Field(gt=0, le=5)] = 2 / 3
    """Demand over the capacity of a signal."""
    duration_s: Duration = 300.0
    """The run has as many vehicles as arrive in this time on average."""
    arrivals: Literal["random", "regular", "single"] = "random"
    """`single` ignores the volume: a vehicle for each second of the cycle, each one alone."""
    entry_speed_m_s: NonNegative = 10.0
    human: Idm = Idm(desired_speed_m_s=18.0, headway_s=1.5, accel_m_s2=2.5, decel_m_s2=2.0)
    """Its desired speed is also the speed limit."""
    arrb: Arrb = Arrb()
    electric: Electric = Electric()

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if not self.lengths_m:
            raise ValueError("lengths_m is empty; give the length of the road before each signal")
        if self.offsets_s is not None and len(self.offsets_s) != len(self.lengths_m) - 1:
            raise ValueError(
                f"offsets_s has {len(self.offsets_s)} values for {len(self.lengths_m)} signals; "
                "give one for each signal after the first"
            )
        for name in ("green_s", "yellow_s", "red_s", "offsets_s"):
            # SUMO would switch a signal up to a step before the time that it announces.
            if not self.is_whole_steps(getattr(self, name) or 0):
                raise ValueError(f"{name} is not a multiple of step_s = {self.step_s:g}; round it")
        if self.lost_time_s >= self.green_s + self.yellow_s:
            raise ValueError("lost_time_s leaves nothing of green_s and yellow_s; shorten it")
        if self.entry_speed_m_s > self.human.desired_speed_m_s:
            raise ValueError("entry_speed_m_s exceeds human.desired_speed_m_s; lower it")
        if self.volume_veh_h * self.saturation_headway_s > 3600:
            raise ValueError(
                f"volume_to_capacity asks for {self.volume_veh_h:.0f} veh/h, more than one lane "
                "carries at saturation_headway_s; lower it"
            )
        if not 1 <= self.vehicles <= MAX_VEHICLES:
            raise ValueError(
                f"demand is {self.vehicles:,} vehicles, outside 1 to {MAX_VEHICLES:,}; "
                "change duration_s or volume_to_capacity"
            )
        return self

    def is_whole_steps(self, times_s: float | tuple[float, ...]) -> bool:
        """Whether these times are multiples of the step."""
        times = np.array(times_s, dtype=float)
        return bool(np.allclose(on_steps(times, self.step_s), times, rtol=0, atol=1e-6))

    @property
    def cycle_s(self) -> float:
        """The cycle of every signal."""
        return self.green_s + self.yellow_s + self.red_s

    @property
    def volume_veh_h(self) -> float:
        """The mean demand."""
        usable = (self.green_s + self.yellow_s - self.lost_time_s) / self.cycle_s
        return self.volume_to_capacity * usable * 3600 / self.saturation_headway_s

    @property
    def vehicles(self) -> int:
        """The number of vehicles in a run."""
        if self.arrivals == "single":
            return math.ceil(self.cycle_s)
        return round(self.volume_veh_h * self.duration_s / 3600)

    @property
    def stop_lines_m(self) -> Floats:
        """Each signal's distance from the entry."""
        return np.cumsum(self.lengths_m, dtype=float)

    @property
    def green_starts_s(self) -> Floats:
        """When in the cycle each signal's green starts."""
        limit = self.human.desired_speed_m_s
        offsets_s = self.offsets_s or on_steps(np.array(self.lengths_m[1:]) / limit, self.step_s)
        starts_s: Floats = np.cumsum([0.0, *offsets_s]) % self.cycle_s
        return starts_s

    def entry_times_s(self, seed: int) -> Floats:
        """When each vehicle is due at the entry. SUMO inserts it in the step before."""
        numbers = np.arange(self.vehicles, dtype=float)
        if self.arrivals == "single":
            free_s = (sum(self.lengths_m) + self.exit_m) / self.human.desired_speed_m_s
            trip_s = free_s + len(self.lengths_m) * (self.yellow_s + self.red_s)
            times_s = 1 + numbers * (math.ceil(trip_s / self.cycle_s) * self.cycle_s + 1)
        elif self.arrivals == "regular":
            times_s = 1 + numbers * 3600 / self.volume_veh_h
        else:
            rng = np.random.default_rng([seed, 1])
            times_s = random_arrivals(
                rng, self.volume_veh_h, self.vehicles, self.saturation_headway_s
            )
        return on_steps(times_s, self.step_s)

    def names(self) -> list[str]:
        """The vehicles' names, in the order of entry."""
        return [f"car.{number}" for number in range(self.vehicles)]

    def describe_capacity(self) -> str:
        return (
            f"{self.volume_veh_h / self.volume_to_capacity:.0f} veh/h, which is a vehicle every "
            f"{self.saturation_headway_s:g} s of green and yellow, less the lost time"
        )

    def describe(self) -> str:
        lengths = ", ".join(f"{length:g}" for length in self.lengths_m)
        demand = (
            f"V/C {self.volume_to_capacity:.2f}: {self.vehicles} vehicles at "
            f"{self.volume_veh_h:.0f} veh/h, with {self.arrivals} headways"
        )
        if self.arrivals == "single":
            demand = f"{self.vehicles} lone vehicles, one for each second of the cycle"
        return f"One lane, with signals after {lengths} m and a {self.cycle_s:g} s cycle. {demand}."

    def _programs(self, starts_s: Floats, name: str) -> list[ET.Element]:
        phases = ("G", self.green_s), ("y", self.yellow_s), ("r", self.red_s)
        return [signal_program(f"signal{i}", phases, s, name) for i, s in enumerate(starts_s)]

    def write_plan(self, path: Path) -> Path:
        """Write the signals' programs, with their offsets, as a SUMO additional file."""
        return write_xml(path, "additional", self._programs(self.green_starts_s, path.name))

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        lines_m, limit = self.stop_lines_m.tolist(), self.human.desired_speed_m_s
        # The offsets stay out of the network, so that a search converts it only once.
        programs = self._programs(np.zeros(len(lines_m)), "0")
        net, route = straight_road(folder, lines_m[-1] + self.exit_m, limit, lines_m, programs)
        departs_s = on_steps(self.entry_times_s(seed) - self.step_s, self.step_s)
        entry = {
            "type": "car",
            "route": "main",
            "departPos": 0,
            "departSpeed": self.entry_speed_m_s,
        }
        vehicles = [
            element("vehicle", id=name, depart=time_s, **entry)
            for name, time_s in zip(self.names(), departs_s, strict=True)
        ]
        options = {
            "additional-files": self.write_plan(folder / "road.add.xml").name,
            "step-method.ballistic": "true",  # equation (9)
            "time-to-teleport": -1,
        }
        demand = [self.idm_type(self.human, stepping=min(self.step_s, 0.25)), route, *vehicles]
        return Scenario(
            self.write_config(net, demand, departs_s[-1] + CLEARING_TIME_S, options),
            has_conflicts=False,
            stop_when_empty=True,
            cavs=choose_cavs(self.names(), seed, penetration),
            humans=StopOrGo(self.human),
            measure=self._measure,
            human_model=self.human,
            view={"x_m": lines_m[-1] / 2, "y_m": 0, "width_m": 1.1 * lines_m[-1]},
        )

    def _measure(self, recording: Recording) -> dict[str, float]:
        end_m, energy = float(self.stop_lines_m[-1]), energy_rates(self.arrb, self.electric)
        free = free_columns(end_m, self.entry_speed_m_s, self.human, energy)
        return corridor_columns(recording, end_m, energy) | free
