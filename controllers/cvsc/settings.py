"""The settings of CVSC, and of the approach that it shares with GlidePath."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sumo_mixed.settings import NonNegative, Positive, Range, Settings

from ..following import Following


class ApproachSettings(Settings):
    """How a CAV turns a planned arrival time into a speed."""

    range_m: Annotated[Positive, Range(100, 800, whole=True)] = 800.0
    """Vehicles and the signal know of each other from this far."""
    replan_interval_s: Positive = 2.0
    green_margin_s: Annotated[NonNegative, Range(0, 3)] = 0.5
    """The first CAV aims this long after the start of green."""
    profile_accel_m_s2: Annotated[Positive, Range(0.8, 2.6)] = 2.0
    """Bounds the profile's braking too."""
    profile_jerk_m_s3: Positive = 10.0
    printed_limits: bool = False
    """Bound the profile as (38) does, which is stricter than its true peaks need."""
    min_cruise_m_s: Positive | None = None
    """A CAV that would have to go slower follows and stops. By default 1, and 5 as advice."""
    follow_plans: bool = True
    """False makes plans and ignores them, to check them against plain car following."""
    following: Following = Following()


class CvscSettings(ApproachSettings):
    """The eco-driver and the signal controller (I-TSC)."""

    arrival: Literal["chained", "printed"] = "chained"
    """`printed` is (30) under the two re-plan conditions. `chained` applies (30) vehicle by
    vehicle, so that it also holds across greens and behind a late vehicle."""
    start_up_loss_s: Annotated[NonNegative, Range(0, 5)] = 3.0
    """Lost at the start of green by a queue that has stood."""
    delay_weight: NonNegative = 1.0
    """w1 of (14)."""
    fairness_weight: Annotated[NonNegative, Range(0.01, 1)] = 0.1
    """w2 of (14)."""
    min_green_s: Positive | None = None
    """The default, and the least, is each stage's minimum in the network's program."""
    max_green_s: Positive | None = None
    """The default is 35 s, or a stage's green in the network's program if that is longer."""
    optimiser: Literal["auto", "enumeration", "slsqp"] = "auto"
    """`auto` enumerates whole-second greens, unless there are over `max_plans` of them."""
    max_plans: Annotated[int, Field(ge=1, le=5_000_000)] = 100_000
    """With more whole-second plans than this, `auto` uses SLSQP."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_green_s and self.max_green_s and self.min_green_s > self.max_green_s:
            raise ValueError("min_green_s exceeds max_green_s; lower it")
        return self
