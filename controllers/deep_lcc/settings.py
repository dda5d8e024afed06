"""The `[deep-lcc]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from sumo_mixed.limits import Limits
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.settings import NonNegative, Positive, Range


class DeepLccSettings(Limits):
    """The defaults are the paper's, whose step is 0.05 s."""

    data_s: Annotated[float, Field(gt=0, le=300)] = 100.0
    """For this long at the start, the CAVs follow with random accelerations, and record."""
    excitation_m_s2: Positive = 1.0
    """The largest of those."""
    past_s: Positive = 1.0
    """The window that stands for the present state."""
    horizon_s: Positive = 2.5
    followers: Annotated[int, Field(ge=1, le=16)] = 8
    """A longer line is cut into groups of this many, each with a problem of its own."""
    speed_weight: Annotated[Positive, Range(0.1, 10)] = 1.0
    gap_weight: Annotated[Positive, Range(0.05, 5)] = 0.5
    accel_weight: Annotated[Positive, Range(0.01, 10)] = 0.1
    data_weight: Positive | None = None
    """The paper's lambda g, on the combination of recorded windows. It is the paper's 100 on an
    open road. On a ring it is 1, since nothing excites the head there and the data are fainter."""
    past_weight: Positive = 1e4
    """Its lambda y, on that combination's misfit to the past window."""
    min_gap_m: NonNegative = 5.0
    """With `max_gap_m`, the bounds of a CAV's predicted gap."""
    max_gap_m: Positive = 40.0
    spacing: CosineOvm = CosineOvm()
    """Its steady gap at each speed is the CAVs' aim. They also follow by it while they record."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_gap_m <= self.min_gap_m:
            raise ValueError("max_gap_m must exceed min_gap_m; raise it")
        return self
