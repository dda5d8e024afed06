"""The convoy's settings, and the files that SUMO needs for it."""

import functools
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.scenario import Scenario
from sumo_mixed.settings import NonNegative

from ..demand import choose_cavs
from ..sumo_files import BuiltNetwork, element, straight_road
from . import drivers
from .leader import BUILT_IN, CALM_S, OF_PAPER, SETTLING_S, Drive
from .measures import convoy_columns

_MAX_SAMPLES = 20_000_000
"""Vehicles times steps. The convoy's columns need every one in memory."""
_SPARE_M, _START_GAP_M = 300.0, 3.0


class Convoy(BuiltNetwork):
    """One lane of followers behind a leader that replays a drive, whatever the method does."""

    followers: Annotated[int, Field(ge=1, le=500)] = 8
    """The penetration is a share of these."""
    leader: str = "braking"
    """`braking`, `sine`, Wang et al.'s `hard-braking` or `nedc`, or a CSV file with `time_s` and
    `speed_m_s`."""
    lead_in_s: NonNegative = 0.0
    """Before its drive, the leader wanders within 1 m/s, and then holds its speed for 20 s. A
    controller may learn in this time, which the convoy's own columns leave out."""
    cavs: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """The followers that are CAVs, counted from 1. By default the penetration draws them."""
    speed_m_s: Annotated[float, Field(ge=1, le=50)] = 20.0
    """That of the `braking` or `sine` leader, which holds it for the first minute."""
    dip_m_s: Annotated[float, Field(gt=0, le=50)] = 6.0
    """How far either slows."""
    period_s: Annotated[float, Field(ge=4, le=600)] = 20.0
    """Of the sine."""
    scored_from_s: NonNegative | None = None
    """The convoy's own columns count from this time of the drive. By default that is a built-in
    leader's first change of speed, or a file's start."""
    start_headway_s: Annotated[float, Field(ge=0.5, le=10)] = 1.1
    """Followers start at the leader's speed, this far behind each other and 3 m more."""
    human: Idm = Idm(desired_speed_m_s=45.0, headway_s=1.0, accel_m_s2=1.3, decel_m_s2=2.0)
    """Its desired speed is also the speed limit."""
    humans: Literal["idm", "ovm"] = "idm"
    """SUMO drives `human`. The toolkit drives Wang et al.'s eight noisy drivers, who follow an
    optimal velocity model and start at their steady gaps."""
    first_fuelled: Annotated[int, Field(ge=1)] = 1
    """The followers' fuel counts from this one back."""

    @field_validator("leader", mode="before")
    @classmethod
    def _is_known(cls, given: Any) -> str:
        if (name := str(given).strip()).lower() in BUILT_IN:
            return name.lower()
        if not Path(name).expanduser().is_file():
            raise ValueError(f"there is no such file; give {', '.join(BUILT_IN)} or a CSV file")
        return str(Path(name).expanduser().resolve())

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.leader in BUILT_IN and self.dip_m_s > self.speed_m_s:
            raise ValueError("dip_m_s exceeds speed_m_s; lower it")
        if max(self.first_fuelled, *self.cavs, 1) > self.followers:
            raise ValueError(f"there are {self.followers} followers; lower cavs or first_fuelled")
        if 0 < self.lead_in_s < CALM_S + 1:
            raise ValueError(f"a lead-in ends with {CALM_S:g} s at one speed; lengthen lead_in_s")
        return self

    def penetrations(self, asked: list[float]) -> list[float]:
        own = [len(set(self.cavs)) / self.followers] if self.cavs else asked
        if asked not in ([1], own):
            raise InputError("network.cavs and penetration both choose the CAVs; drop one")
        return own

    def input_files(self) -> list[Path]:
        return [] if self.leader in BUILT_IN else [Path(self.leader)]

    def describe(self) -> str:
        speeds = f"from {self.speed_m_s:g} to {self.speed_m_s - self.dip_m_s:g} m/s"
        does = {
            "braking": f"brakes once {speeds}",
            "sine": f"swings {speeds} and back every {self.period_s:g} s",
            "hard-braking": "brakes hard from 15 to 5 m/s",
            "nedc": "drives a part of the New European Driving Cycle",
        }.get(self.leader, f"replays {Path(self.leader).name}")
        return f"A leader {does}, and {self.followers} vehicles follow it in one lane."

    def _drive(self, rng: np.random.Generator) -> tuple[Drive, float]:
        """Also the time from which it is scored."""
        from_s = SETTLING_S
        if self.leader == "braking":
            drive = Drive.braking(self.speed_m_s, self.dip_m_s)
        elif self.leader == "sine":
            drive = Drive.sine(self.speed_m_s, self.dip_m_s, self.period_s)
        elif self.leader in OF_PAPER:
            times_s, speeds_km_h, from_s = OF_PAPER[self.leader]
            drive = Drive(np.array(times_s, float), np.array(speeds_km_h) / 3.6)
        else:
            drive, from_s = Drive.recorded(Path(self.leader)), 0.0
        from_s, end_s = (
            from_s if self.scored_from_s is None else self.scored_from_s,
            drive.times_s[-1],
        )
        if from_s + self.step_s > end_s:
            raise InputError(f"the drive ends at {end_s:g} s; lower network.scored_from_s")
        if (top_m_s := drive.speeds_m_s.max()) >= self.human.desired_speed_m_s:
            raise InputError(
                f"the leader reaches {top_m_s:g} m/s, which looks like km/h; divide by 3.6, or "
                "raise network.human.desired_speed_m_s"
            )
        if self.humans == "ovm" and top_m_s >= CosineOvm().top_speed_m_s:
            raise InputError(
                f"the leader reaches {top_m_s:g} m/s, and would lose OVM drivers; "
                'set network.humans = "idm"'
            )
        if (self.followers + 1) * (end_s + self.lead_in_s) / self.step_s > _MAX_SAMPLES:
            raise InputError(f"a drive of {end_s:g} s is too long for so many; lower followers")
        if self.lead_in_s:
            drive = drive.after_lead_in(self.lead_in_s, rng)
        return drive, from_s + self.lead_in_s

    def _first_gaps_m(self, speed_m_s: float) -> Floats:
        if self.humans == "ovm":
            steady_m = [model.equilibrium_gap(speed_m_s) for model in drivers.OF_PAPER]
            return np.resize(steady_m, self.followers)
        return np.full(self.followers, _START_GAP_M + self.start_headway_s * speed_m_s)

    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        drive, from_s = self._drive(np.random.default_rng([seed, 1]))
        speed_m_s, end_s = drive.speeds_m_s[0], drive.times_s[-1]
        gaps_m = self._first_gaps_m(speed_m_s)
        behind_m = np.append(0.0, gaps_m + self.vehicle_length_m).cumsum()
        head_m = behind_m[-1] + behind_m[1]
        length_m = head_m + np.trapezoid(drive.speeds_m_s, drive.times_s) + _SPARE_M
        net, route = straight_road(folder, round(length_m), self.human.desired_speed_m_s)
        # SUMO lists vehicles by name, so padded numbers make `Traffic.id` the place in the line.
        names = [f"car{place:03}" for place in range(self.followers + 1)]
        start = {"depart": 0, "departSpeed": speed_m_s, "insertionChecks": "none"}
        vehicles = [
            element("vehicle", id=name, type="car", route="main", departPos=at_m, **start)
            for name, at_m in zip(names, head_m - behind_m, strict=True)
        ]
        demand = [self.idm_type(self.human), route, *vehicles]
        is_proper = drive.times_s >= self.lead_in_s
        named, has_ovm = frozenset(names[place] for place in self.cavs), self.humans == "ovm"
        return Scenario(
            self.write_config(net, demand, round(end_s + self.step_s, 3), {"time-to-teleport": -1}),
            has_conflicts=False,
            cavs=named or choose_cavs(names[1:], seed, penetration),
            humans=drivers.OvmFollowers() if has_ovm else None,
            script=drive,
            lead_drive=(drive.times_s[is_proper], drive.speeds_m_s[is_proper]),
            measure=functools.partial(
                convoy_columns,
                from_s=from_s,
                length_m=self.vehicle_length_m,
                first_fuelled=self.first_fuelled,
            ),
            human_model=CosineOvm() if has_ovm else self.human,
            view={
                "x_m": head_m + speed_m_s * from_s,
                "y_m": 0.0,
                "width_m": 3 * head_m,
                "time_s": from_s,
            },
        )
