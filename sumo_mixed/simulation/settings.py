"""The engine's own settings: the tables that bind every method alike."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sumo_mixed.column_types import Detail
from sumo_mixed.errors import unknown
from sumo_mixed.models.fleet import Headways
from sumo_mixed.models.lagged_acc import LaggedAcc
from sumo_mixed.settings import NonNegative, Positive, Settings, Share


def _check_classes(names: Iterable[str]) -> None:
    for name in names:
        from sumolib.net.lane import SUMO_VEHICLE_CLASSES

        if name not in SUMO_VEHICLE_CLASSES and name != "ignoring":
            raise unknown("vehicle class", name, SUMO_VEHICLE_CLASSES)


def _names(value: Any) -> Any:
    names = value if isinstance(value, list | tuple) else str(value).split(",")
    return [str(each).strip() for each in names if each != ""]


class SimulationSettings(Settings):
    """How a run is driven and measured."""

    authority: Literal["auto", "advise", "drive"] = "auto"
    """`auto` is `drive` on the papers' roads, and `advise` on any other."""
    detail: Detail = "full"
    """How much is measured. `trips` is what SUMO's trip records give; `none` is for training."""
    zone_upstream_m: NonNegative = 300.0
    """A signal's zone, for the `zone_*` columns and the per-signal table, starts this far ahead."""
    zone_downstream_m: NonNegative = 100.0
    """It ends this far past the stop line."""
    ttc_threshold_s: Positive = 1.5
    """A lower time to collision counts in `ttc_conflicts`."""
    hard_braking_m_s2: Positive = 4.6
    """Harder braking counts in `hard_brakings`. SUMO's own drivers brake at 4.5 routinely."""
    warm_up_s: NonNegative = 0.0
    """Vehicles and people that are due this soon after the scenario's begin are in no mean."""
    occupancy: dict[str, NonNegative] = {}
    """People in a vehicle, for `person_delay_s`, by SUMO's vehicle class."""
    sumo_options: tuple[str, ...] = ()
    """More options for SUMO, such as `["--end", "600"]`."""
    max_step_s: Annotated[float, Field(ge=0.001)] | None = None
    """A longer step is divided, and drivers keep their decision interval. By default it is the
    longest that every fleet and every model of humans in the experiment allows."""

    departure_shift_s: NonNegative = 0.0
    """Moves the listed departures of each origin by up to this, in another way for each seed."""
    closed: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()
    """Edges or lanes that no vehicle may use."""

    @field_validator("occupancy")
    @classmethod
    def _has_known_classes(cls, occupancy: dict[str, float]) -> dict[str, float]:
        _check_classes(occupancy)
        return occupancy


class GuardSettings(Settings):
    """The safety guard between a driver's command and the vehicle."""

    enabled: bool = True
    """False applies commands as they are, collisions and all."""
    max_accel_m_s2: Positive = 5.0
    """The most that a command may ask for."""
    decel_m_s2: Positive = 4.5
    """The guard steps in when a stop would need more than this."""
    emergency_decel_m_s2: Positive = 9.0
    """The most that any vehicle, leader or follower, can brake."""
    margin_m: NonNegative = 0.5
    """Kept free behind a leader and before a stop line."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.decel_m_s2 > self.emergency_decel_m_s2:
            raise ValueError("decel_m_s2 exceeds emergency_decel_m_s2; lower it")
        return self


class V2xSettings(Settings):
    """The radio channel between the road and the controllers. The defaults are perfect."""

    range_m: Positive | None = None
    """Greatest distance along the road from the nearest stop line, ahead or behind."""
    latency_s: NonNegative = 0.0
    """The age of a message when it arrives."""
    packet_loss: Share = 0.0
    """The chance that one message is lost."""
    interval_s: Positive = 0.1
    """Time between messages; at least a step."""
    timeout_s: Positive = 1.0
    """A vehicle that is not heard from for longer is treated as not connected."""

    @property
    def is_perfect(self) -> bool:
        """Whether the channel can be skipped."""
        return (
            self.range_m is None
            and not (self.latency_s or self.packet_loss)
            and (self.interval_s <= 0.1)
        )


class SensingSettings(Settings):
    """What the roadside knows of the traffic."""

    mode: Literal["all", "connected", "detectors", "connected+detectors"] = "all"
    """What signal controllers see: every vehicle, the CAVs' reports, detectors, or both."""
    stop_line_m: Annotated[float, Field(ge=5, le=300)] = 30.0
    """The length of the detector before each stop line."""
    upstream_m: Annotated[float, Field(gt=0, le=450)] | None = None
    """A counting loop this far before the line, or as far back as the road goes undivided."""
    miss_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The chance that a detector misses a vehicle."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.upstream_m is not None and self.upstream_m <= self.stop_line_m:
            raise ValueError("upstream_m lies within stop_line_m; raise it")
        return self

    @property
    def has_detectors(self) -> bool:
        """Whether there are loops in the road."""
        return "detectors" in self.mode

    @property
    def hears_cavs(self) -> bool:
        """Whether CAVs report to the signals."""
        return "connected" in self.mode

    @property
    def sight_m(self) -> float:
        """From the stop line back to where vehicles may go unseen."""
        if self.mode == "all":
            return float("inf")
        return (self.upstream_m or self.stop_line_m) * self.has_detectors

    def describe(self) -> str:
        """A sentence for the report; none for the default."""
        upstream = f", with loops up to {self.upstream_m or 0:g} m back" * bool(self.upstream_m)
        misses = f", which miss {self.miss_rate:.0%} of vehicles" * bool(self.miss_rate)
        sources = ["the CAVs' reports"] * self.hears_cavs
        sources += [f"{self.stop_line_m:g} m detectors{upstream}{misses}"] * self.has_detectors
        return f"Controllers see only {' and '.join(sources)}." if sources else ""


class SignalSettings(Settings):
    """What an authority may ask of any signal controller."""

    order: Literal["free", "cyclic"] = "free"
    """`cyclic` keeps the program's order, and leaves out only a stage that nobody calls."""
    max_red_s: Positive | None = None
    """The longest red for a vehicle or a pedestrian that has called."""

    def describe(self) -> str:
        """A sentence for the report; none for the defaults."""
        rules = ["keep the order of stages"] * (self.order == "cyclic")
        rules += [f"serve every call within {self.max_red_s:g} s"] if self.max_red_s else []
        return f"Methods must {' and '.join(rules)}." if rules else ""


def _as_names(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


_Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
_Headway = Annotated[float, Field(ge=0.1, le=10)]
UNCOMMANDED_NAMES = {
    "as-is": "CAV, driving as a human",
    "cautious": "CAV, cautious fleet",
    "acc": "CAV, ACC fleet",
    "cacc": "CAV, CACC fleet",
    "commercial-acc": "CAV, commercial ACC",
}
"""By the kind of fleet: what a legend calls a CAV that has no command."""
_COLLISION_AVOIDANCE_S = 0.6


class FleetSettings(Settings):
    """Which vehicles can be CAVs, and how SUMO drives them."""

    kind: Literal["as-is", "cautious", "acc", "cacc", "commercial-acc"] = "as-is"
    """How CAVs follow while no controller commands them, or a file from `sumo-mixed fit`."""
    types: _Names = ()
    """Vehicle types, or distributions of them, whose vehicles can be CAVs."""
    classes: _Names = ()
    """SUMO's vehicle classes that can be. With neither this nor `types`, all cars can."""
    acc_headway_s: _Headway = 1.1
    """The time gap under ACC, on top of the standstill gap. Both gaps are PATH's."""
    cacc_headway_s: _Headway = 0.6
    """Behind a connected CAV of the same platoon."""
    platoon_size: Annotated[int, Field(ge=2, le=1000)] = 10
    """The most vehicles in a platoon."""
    platoon_headway_s: _Headway = 1.5
    """Behind a platoon that is too long to join."""
    link_range_m: Annotated[float, Field(gt=0, le=250)] = 100.0
    """A CAV that is further behind another is not in its platoon."""
    cautious_headway_s: _Headway = 2.0
    """The least time gap of a cautious CAV."""
    cautious_margin_s: NonNegative = 0.5
    """A cautious CAV keeps at least this much more than its own type does."""
    closing_s_per_s: Positive = 0.25
    """How fast a headway shrinks to a new value."""
    opening_s_per_s: Positive = 0.1
    """How fast it grows to one."""
    law: LaggedAcc = LaggedAcc()
    """Of `commercial-acc`."""

    @field_validator("classes")
    @classmethod
    def _are_known(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        classes = tuple(name.strip().lower() for name in classes)
        _check_classes(classes)
        return classes

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        longer_s = min(self.acc_headway_s, self.platoon_headway_s)
        if self.kind == "cacc" and self.cacc_headway_s > longer_s:
            raise ValueError("cacc_headway_s exceeds acc_headway_s or platoon_headway_s; lower it")
        return self

    def describe(self) -> str:
        """A sentence or two for the report; none for the defaults."""
        driving = {
            "as-is": "",
            "cautious": f"Cautious CAVs keep {self.cautious_headway_s:g} s or more, and the limit.",
            "acc": f"ACC CAVs keep {self.acc_headway_s:g} s.",
            "cacc": f"CACC CAVs keep {self.cacc_headway_s:g} s in platoons of at most "
            f"{self.platoon_size}, {self.platoon_headway_s:g} s between them, and "
            f"{self.acc_headway_s:g} s behind others.",
            "commercial-acc": f"CAVs follow as production cars on ACC do, at a gap of "
            f"{self.law.headway_s:.1f} s and with a lag of {self.law.lag_s:.1f} s.",
        }[self.kind]
        if chosen := ", ".join((*self.types, *self.classes)):
            return f"The CAVs are not drawn from all cars, but from: {chosen}. {driving}".strip()
        return driving

    def cautious_s(self, own_s: float) -> float:
        """The headway of a cautious CAV whose type has this one."""
        return max(self.cautious_headway_s, own_s + self.cautious_margin_s)

    @property
    def headways(self) -> Headways | None:
        """None where CAVs keep their type's."""
        platoons = self.cacc_headway_s, self.platoon_headway_s, self.platoon_size
        return {
            "cautious": Headways.fixed(self.cautious_headway_s),
            "acc": Headways.fixed(self.acc_headway_s),
            "cacc": Headways(self.acc_headway_s, *platoons),
            "commercial-acc": Headways.fixed(max(self.law.headway_s, _COLLISION_AVOIDANCE_S)),
        }.get(self.kind)

    @property
    def shortest_headway_s(self) -> float | None:
        """That SUMO is given. The step may be no longer."""
        if self.kind == "commercial-acc":
            return _COLLISION_AVOIDANCE_S
        return self.headways.shortest_s if self.headways else None


_Wait = Annotated[float, Field(ge=0, le=10)]


class CavSettings(Settings):
    """How well CAVs measure and obey, under any method's driver. The defaults are perfect."""

    lag_s: _Wait = 0.0
    """The time constant with which the acceleration follows a command."""
    delay_s: _Wait = 0.0
    """The dead time before that begins."""
    gap_noise_m: NonNegative = 0.0
    """The standard deviation of the error in a measured gap."""
    speed_noise_m_s: NonNegative = 0.0
    """The same for any vehicle's speed."""
    position_noise_m: NonNegative = 0.0
    """The same for its place along the road, and so for its distance to a stop line."""
    compliance: Share = 1.0
    """The share of CAVs that obey. The others still report, and drive as if uncommanded."""

    @property
    def has_noise(self) -> bool:
        """Whether a driver's view has errors."""
        return bool(self.gap_noise_m or self.speed_noise_m_s or self.position_noise_m)

    @property
    def is_obedient(self) -> bool:
        """Whether every command is carried out at once."""
        return self.compliance == 1 and not (self.lag_s or self.delay_s)

    def describe(self) -> str:
        """A sentence for the report; none for the defaults."""
        words = {
            "lag_s": "a lag of {:g} s",
            "delay_s": "a dead time of {:g} s",
            "gap_noise_m": "errors of {:g} m in gaps",
            "speed_noise_m_s": "errors of {:g} m/s in speeds",
            "position_noise_m": "errors of {:g} m in places",
            "compliance": "a compliance of {:.0%}",
        }
        changed = self.model_dump(exclude_defaults=True)
        text = ", ".join(words[key].format(value) for key, value in changed.items())
        return f"Commanded CAVs are imperfect, with {text}." if changed else ""
