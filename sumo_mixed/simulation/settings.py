"""The engine's own settings: an experiment's `[simulation]`, `[guard]` and `[v2x]` tables."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from sumo_mixed.errors import unknown
from sumo_mixed.settings import NonNegative, Positive, Settings, Share


class SimulationSettings(Settings):
    """How a run is driven and measured."""

    authority: Literal["auto", "advise", "drive"] = "auto"
    """`auto` drives on the built-in networks and advises on your own."""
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
    """More words for SUMO's command line."""

    @field_validator("occupancy")
    @classmethod
    def _has_known_classes(cls, occupancy: dict[str, float]) -> dict[str, float]:
        if occupancy:
            from sumolib.net.lane import SUMO_VEHICLE_CLASSES

            for name in occupancy.keys() - SUMO_VEHICLE_CLASSES - {"ignoring"}:
                raise unknown("vehicle class", name, SUMO_VEHICLE_CLASSES)
        return occupancy


class GuardSettings(Settings):
    """The safety guard between a driver's command and the vehicle."""

    enabled: bool = True
    """False applies commands as they are, collisions and all."""
    max_accel_m_s2: Positive = 5.0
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
