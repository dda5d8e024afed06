"""The drivers' settings. The defaults are Chen et al.'s Table 4, where it gives them."""

from typing import Annotated

from pydantic import Field

from sumo_mixed.models.energy import AKCELIK, Arrb
from sumo_mixed.settings import NonNegative, Positive, Range, Settings, Share


class PlanSettings(Settings):
    """What every driver needs to plan a trajectory and to notice that it has failed."""

    control_zone_m: Annotated[float, Field(ge=30, le=2000), Range(100, 500, whole=True)] = 300.0
    """CAVs plan from this far before a stop line, unless the network marks a zone of its own."""
    min_speed_m_s: NonNegative = 0.0
    """A green that needs a lower mean speed is not planned for."""
    max_accel_m_s2: Positive = 3.0
    max_decel_m_s2: Positive = 6.0
    position_weight: Positive = 1e5
    """Omega 1 in (20), in mL per square metre."""
    speed_weight: NonNegative = 1e4
    """Omega 2 in (20), in mL per (m/s) squared."""
    arrival_tolerance_m: Positive = 5.0
    """A plan ends at most this far short of its target, (33)."""
    green_margin_s: Annotated[NonNegative, Range(0, 2)] = 0.2
    """A plan reaches the line this long after the green starts."""
    replan_gap_m: NonNegative = 6.0
    """Closing in on the vehicle ahead at a smaller gap ends a plan."""
    replan_share: Share = 0.25
    """k_c: within this share of the control zone from the line, no second plan is made."""
    trust_estimates: bool = False
    """Plan also for a green whose time is only an estimate, as under an actuated signal."""
    hard_limits: bool = False
    """Hold the followers to (30) to (32) as printed. That is slower, and can be infeasible."""
    intervals: Annotated[int, Field(ge=10, le=200)] = 30
    """A plan's pieces of constant acceleration."""
    max_iterations: Annotated[int, Field(ge=1)] = 150
    """A solve that needs more has failed."""
    fuel: Arrb = AKCELIK


class FormationSettings(PlanSettings):
    """Those, and how platoons are formed."""

    observation_zone_m: NonNegative = 500.0
    """Followers count from this far before the control zone."""
    max_followers: Annotated[int, Field(ge=0, le=30)] = 10
    safe_gap_m: NonNegative = 2.0
    """The least gap within a platoon, (30)."""


class PlatoonSettings(FormationSettings):
    """Those, and whether the method is the paper's or `platoon-forecast`."""

    forecast: bool = True
    """Plan around a forecast of the vehicles ahead. False ignores them, as the paper does."""


class PccSettings(PlanSettings):
    """Those, and how the queue is estimated."""

    queue_wave_m_s: NonNegative | None = None
    """How fast a queue's tail moves upstream, in (36). By default it follows the counted flow."""
