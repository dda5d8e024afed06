"""The `[mpc]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sumo_mixed.settings import NonNegative, Positive, Range, Settings

from ..recent_speed import RecentTraffic

LONGEST_HORIZON_S = 600.0


class MpcSettings(Settings):
    """The defaults are the paper's Table I, where it gives a value."""

    solver: Literal["piqp", "exact", "gurobi"] = "piqp"
    """`piqp`: growing time steps and a local search over who passes. `exact`: equal steps and
    every choice of who passes. `gurobi`: the paper's big-M program, on equal steps."""
    update_s: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """The time between updates, and the shortest step of a plan."""
    horizon: Literal["varying", "fixed"] = "varying"
    """`varying` ends with the current or coming green."""
    horizon_s: Annotated[float, Field(gt=0, le=LONGEST_HORIZON_S)] = 20.0
    """The fixed horizon, which also serves where there is no signal."""
    allocation: bool = True
    """Plan again, a cycle further, for the CAVs that do not pass (Algorithm A1)."""
    distance_weight: NonNegative = 1.0
    """w1, as a multiple of its normalised value."""
    accel_weight: Annotated[NonNegative, Range(0.1, 10)] = 1.0
    """w2, as a multiple of its normalised value."""
    ghr_slack_weight: Annotated[Positive, Range(1, 100)] = 10.0
    """w3, as a multiple of the normalised w2."""
    gap_slack_weight: Positive = 100.0
    """w4, as a multiple of the normalised w2."""
    adaptation_s: Positive = 4.0
    """The GHR model's time to match the leader's speed."""
    min_gap_m: NonNegative = 2.0
    """Bumper to bumper, at a standstill."""
    human_headway_s: Positive = 1.0
    behind_human_headway_s: Positive = 0.5
    """Of a CAV that follows a human."""
    behind_cav_headway_s: Positive = 0.1
    """Of a CAV that follows a CAV."""
    accel_m_s2: Positive | None = None
    """The bound in (7b). The default is that of the road's humans: 1 on the paper's corridor."""
    decel_m_s2: Positive | None = None
    """Likewise: 1.5 on the paper's corridor."""
    range_m: Positive = 1000.0
    """How far ahead of a signal control starts, on a network that marks no control zone."""
    min_advice_m_s: NonNegative = 5.0
    """The lowest speed asked for where SUMO's checks stay on or the green is an estimate."""
    desired_speed: Literal["limit", "recent"] = "limit"
    """What a CAV aims for. With `recent` it absorbs waves, where it would otherwise close up."""
    recent: RecentTraffic = RecentTraffic()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.horizon_s < self.update_s:
            raise ValueError("horizon_s is shorter than update_s; lengthen it")
        if not (self.distance_weight or self.accel_weight):
            raise ValueError("distance_weight and accel_weight are both 0; raise one")
        return self
