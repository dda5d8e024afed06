"""The freeway's settings, and the files that SUMO needs for it."""

import xml.etree.ElementTree as ET
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from sumo_mixed.arrays import Floats
from sumo_mixed.scenario import Scenario
from sumo_mixed.settings import NonNegative, Share

from ..demand import choose_cavs, on_steps, random_arrivals
from ..sumo_files import BuiltNetwork, Volume, VolumeToCapacity, element, write_xml
from .geometry import Geometry, Segment, meter_program
from .measures import measure_freeway, measure_peak

_SPARE_M = 0.01
_ENTRY_M = 200.0
_RAMP_OUTLASTS = 1.5
"""The ramp is fed this many times as long as the mainline would take without it."""
_CLEARING_S_PER_VEHICLE = 60.0
_FIRST_SHARE = 0.6
"""Of the full demand, where that rises."""

Length = Annotated[float, Field(ge=200, le=20_000)]
_Departure = tuple[float, str, dict[str, object]]


class Freeway(BuiltNetwork):
    """Several lanes with a plain segment, an on-ramp, a lane drop or a signal, fed to capacity."""

    segment: Segment = "plain"
    """What lies between the approach and the exit."""
    lanes: Annotated[int, Field(ge=1, le=8)] = 2
    """After the segment. Before a lane drop there is one more."""
    speed_limit_m_s: Annotated[float, Field(ge=5, le=50)] = 31.3
    approach_m: Length = 600.0
    exit_m: Length = 800.0
    vehicles: Annotated[int, Field(ge=20, le=10_000)] = 200
    """For each lane that leads in."""
    volume_veh_h: Annotated[Volume, Field(ge=10)] | None = None
    """Of random arrivals on each lane. Without it, all vehicles start in one standing queue: SUMO
    inserts no more than a human's gap allows, and a queue delivers whatever the road takes."""
    volume_to_capacity: VolumeToCapacity | None = None
    """Demand over the human drivers' capacity. It replaces `volume_veh_h`."""
    duration_s: Annotated[float, Field(ge=60, le=4 * 3600)] | None = None
    """Vehicles arrive for this long on the main line and the ramp, and `vehicles` is not used.
    Runs then have each stream's delay, and the flows before and after a breakdown."""
    rise_s: NonNegative = 0.0
    """With `duration_s`: the demand starts at 60%, and rises evenly over this time."""
    ramp_meter: bool = False
    """The ramp starts with 400 m more, at 50 km/h, and a signal that is green until it is timed."""
    ramp_veh_h: Annotated[Volume, Field(ge=10)] = 600.0
    merge_m: Annotated[float, Field(ge=50, le=2000)] = 300.0
    """The acceleration lane."""
    cycle_s: Annotated[float, Field(gt=0, le=300)] = 90.0
    """With `green_s` and `yellow_s`, the timing of a `signal` segment."""
    green_s: Annotated[float, Field(ge=5)] = 45.0
    yellow_s: Annotated[float, Field(ge=1, le=10)] = 4.0
    human_headway_s: Annotated[float, Field(ge=0.5, le=5)] = 1.26
    """With the other defaults, a lane of humans carries 2,400 veh/h."""
    min_gap_m: Annotated[float, Field(ge=0.5, le=10)] = 2.5
    """The gap at a standstill."""
    dawdling: Share = 0.0
    """The `sigma` of SUMO's Krauss model, which drives every vehicle."""
    speed_deviation: Annotated[Share, Field(le=0.5)] = 0.0
    """Of the drivers' desired speeds, as a share of the limit."""
    step_s: Annotated[float, Field(ge=0.001, le=1)] = 0.5

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.segment == "signal" and self.cycle_s <= self.green_s + self.yellow_s:
            raise ValueError("cycle_s leaves no red after green_s and yellow_s; lengthen it")
        if self.human_headway_s < self.step_s:
            raise ValueError("human_headway_s is below step_s, and would crash; shorten the step")
        if self.duration_s and not self.demand_veh_h:
            raise ValueError("duration_s is for arriving traffic; set volume_veh_h too")
        if self.rise_s > (self.duration_s or 0.0):
            raise ValueError("rise_s must lie within duration_s; set that, or lengthen it")
        return self

    @property
    def jam_spacing_m(self) -> float:
        """From front to front in a standing queue."""
        return self.vehicle_length_m + self.min_gap_m

    @property
    def least_headway_s(self) -> float:
        """From front to front, between humans at the speed limit."""
        return self.human_headway_s + self.jam_spacing_m / self.speed_limit_m_s

    @property
    def capacity_veh_h(self) -> float:
        """Of a lane of humans, by design."""
        green_share = self.green_s / self.cycle_s if self.segment == "signal" else 1.0
        return 3600 / self.least_headway_s * green_share

    @property
    def demand_veh_h(self) -> float | None:
        """On each lane that leads in; None for a standing queue."""
        ratio = self.volume_to_capacity
        return ratio * self.capacity_veh_h if ratio else self.volume_veh_h

    def describe_capacity(self) -> str:
        more = {
            "plain": "",
            "merge": "; the ramp's traffic comes on top",
            "lane-drop": "; with the dropped lane's traffic, the bottleneck's V/C is higher",
            "signal": " times the share of green",
        }[self.segment]
        return f"{self.capacity_veh_h:.0f} veh/h a lane, the human drivers' highest flow{more}"

    @property
    def geometry(self) -> Geometry:
        """Its roads."""
        queue_m = self.vehicles * (self.jam_spacing_m + _SPARE_M)
        feeder_m = _ENTRY_M if self.demand_veh_h else float(np.ceil(queue_m))
        merge_m = self.merge_m * (self.segment == "merge")
        lengths_m = feeder_m, self.approach_m, merge_m, self.exit_m
        return Geometry(self.segment, self.lanes, *lengths_m, self.ramp_meter and merge_m > 0)

    def describe(self) -> str:
        segment = {
            "plain": "a plain segment",
            "merge": f"an on-ramp of {self.ramp_veh_h:g} veh/h" + " and a meter" * self.ramp_meter,
            "lane-drop": f"a drop from {self.lanes + 1} lanes",
            "signal": f"a signal that is green for {self.green_s:g} s in {self.cycle_s:g}",
        }[self.segment]
        feed = f"arrive at {self.demand_veh_h:.0f} veh/h" if self.demand_veh_h else "leave a queue"
        feed = f"{self.vehicles} vehicles a lane {feed}"
        if self.duration_s:
            feed = f"{self.demand_veh_h:.0f} veh/h a lane arrive for {self.duration_s:g} s"
            feed += f", after a rise over the first {self.rise_s:g} s" * (self.rise_s > 0)
        return (
            f"{self.lanes} lane(s) at {self.speed_limit_m_s:g} m/s with {segment}; "
            f"{feed}. Humans follow by SUMO's Krauss model at "
            f"{self.human_headway_s:g} s, with a dawdling of {self.dawdling:g}. Flows are per lane."
        )

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        road, red_s = self.geometry, self.cycle_s - self.green_s - self.yellow_s
        lights = [("G", self.green_s), ("y", self.yellow_s), ("r", red_s)]
        ramp_rng, *rngs = np.random.default_rng([seed, 1]).spawn(1 + road.lanes_in)
        sources = [self._mainline(lane, rng) for lane, rng in enumerate(rngs)]
        sources += [self._ramp(ramp_rng)] if self.segment == "merge" else []
        due = sorted((each for source in sources for each in source), key=lambda each: each[0])
        vehicles = [element("vehicle", id=n, type="car", depart=s, **more) for s, n, more in due]
        options: dict[str, object] = {"time-to-teleport": -1}
        if road.has_meter:
            meter = write_xml(folder / "meter.add.xml", "additional", [meter_program()])
            options["additional-files"] = meter.name
        config = self.write_config(
            road.write(folder, self.speed_limit_m_s, lights),
            [self._car(), *road.routes(), *vehicles],
            round(due[-1][0] + 3600 + _CLEARING_S_PER_VEHICLE * len(sources[0])),
            options,
        )
        fed: dict[str, Any] = {"road": road, "last_vehicles": [s[-1][1] for s in sources if s]}
        measure = partial(measure_freeway, is_saturated=not self.demand_veh_h, **fed)
        if self.duration_s:
            measure = partial(measure_peak, speed_limit_m_s=self.speed_limit_m_s, **fed)
        return Scenario(
            config,
            stop_when_empty=True,
            cavs=choose_cavs([name for _, name, _ in due], seed, penetration),
            measure=measure,
            view={"x_m": road.segment_m, "y_m": 0, "width_m": 700},
        )

    def _car(self) -> ET.Element:
        return element(
            "vType",
            id="car",
            tau=self.human_headway_s,
            minGap=self.min_gap_m,
            sigma=self.dawdling,
            speedDev=self.speed_deviation,
            length=self.vehicle_length_m,
            emissionClass=self.emission_class,
        )

    def _mainline(self, lane: int, rng: np.random.Generator) -> list[_Departure]:
        way: dict[str, object] = {"route": "main", "departLane": lane}
        if self.demand_veh_h:
            return self._arrivals(f"lane{lane}", way, self.demand_veh_h, self.vehicles, rng)
        places_m = self.geometry.feeder_m - (self.jam_spacing_m + _SPARE_M) * np.arange(
            self.vehicles
        )
        # Other humans may want a longer gap than the queue has, and then wait for it.
        standing = way | {"departSpeed": 0, "insertionChecks": "none"}
        return [
            (0.0, f"lane{lane}.{k}", standing | {"departPos": f"{at_m:.3f}"})
            for k, at_m in enumerate(places_m)
        ]

    def _ramp(self, rng: np.random.Generator) -> list[_Departure]:
        lasts_s = self.vehicles * max(self.least_headway_s, 3600 / (self.demand_veh_h or np.inf))
        count = int(np.ceil(_RAMP_OUTLASTS * lasts_s * self.ramp_veh_h / 3600))
        return self._arrivals("ramp", {"route": "ramp"}, self.ramp_veh_h, count, rng)

    def _arrivals(
        self,
        source: str,
        way: dict[str, object],
        volume_veh_h: float,
        count: int,
        rng: np.random.Generator,
    ) -> list[_Departure]:
        # SUMO holds back a vehicle that would have to brake on entry.
        least_s = min(self.least_headway_s, 3600 / volume_veh_h)
        start: dict[str, object] = {"departPos": 0, "departSpeed": "max"}
        if self.duration_s:
            # Under "max", IDM drivers enter ever more slowly, until the entry is the bottleneck.
            start["departSpeed"] = "avg"
            times_s = self._peak(volume_veh_h, least_s, self.duration_s, rng)
        else:
            times_s = random_arrivals(rng, volume_veh_h, count, least_s)
        return [
            (float(time_s), f"{source}.{k}", way | start)
            for k, time_s in enumerate(on_steps(times_s, self.step_s))
        ]

    def _peak(
        self, volume_veh_h: float, least_s: float, end_s: float, rng: np.random.Generator
    ) -> Floats:
        """At least one arrival. A seed's draws are the same at every volume."""
        times_s = [0.0]
        while len(times_s) < 3 or times_s[-1] <= end_s:
            risen = min(times_s[-1] / self.rise_s, 1.0) if self.rise_s else 1.0
            mean_s = 3600 / (volume_veh_h * (_FIRST_SHARE + (1 - _FIRST_SHARE) * risen))
            times_s.append(times_s[-1] + least_s + max(mean_s - least_s, 0) * rng.exponential())
        return np.array(times_s[1:-1])
