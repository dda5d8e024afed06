"""The settings of `joint`. One set of defaults serves every network."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from sumo_mixed.settings import NonNegative, Positive, Range, Settings

_FOR_FUEL = {"commit_s": 1.0, "stop_penalty_s": 6.0, "min_glide_m_s": 2.0, "run_up_m": 0.0}


class JointSettings(Settings):
    """The signal's model of its queues, its objective, and the CAVs' approach."""

    objective: Literal["vehicles", "people", "fuel"] = "vehicles"
    """Whose delay counts; under `vehicles` a pedestrian counts as one of them. `fuel` is `vehicles`
    with other defaults: `commit_s` 1, `stop_penalty_s` 6, `min_glide_m_s` 2 and `run_up_m` 0."""
    range_m: Annotated[Positive, Range(80, 400, whole=True)] = 300.0
    """Vehicles count within this distance of the stop line."""
    horizon_s: Annotated[float, Field(ge=20, le=300)] = 60.0
    """How far ahead a signal plans."""
    commit_s: Annotated[NonNegative, Range(0, 5)] = 0.0
    """A switch is fixed this long before its yellow starts."""
    headway_s: Annotated[Positive, Range(1.2, 2.8)] = 1.8
    """Between vehicles that leave a queue, until each lane's is learned. A fleet has its own."""
    start_up_s: Annotated[NonNegative, Range(0, 4)] = 1.0
    """From the start of green until the first of them crosses. It is learned too."""
    permissive_factor: Annotated[float, Field(ge=1)] = 1.5
    """Stretches the headway of a movement that must give way."""
    stop_penalty_s: Annotated[NonNegative, Range(0, 20)] = 3.0
    """A stop costs as much as this delay. It stands for the fuel to regain speed."""
    patience_s: Annotated[Positive, Range(15, 90, whole=True)] = 30.0
    """After this long a wait, a vehicle's delay counts double; after twice it, fivefold.
    Where detectors reach less than 80 m, it is six times as long."""
    max_wait_s: Positive = 100.0
    """A vehicle that has stood this long at the line on red outweighs all others."""
    accel_m_s2: Positive = 2.6
    glide_decel_m_s2: Positive = 0.3
    """How gently a CAV slows down to glide."""
    min_glide_m_s: NonNegative = 5.0
    """A CAV goes no slower until it has to stop, so as not to block the road behind."""
    early_s: NonNegative = 0.0
    """A CAV aims this much ahead of its turn, since arriving late wastes green."""
    run_up_m: NonNegative = 10.0
    """A CAV that heads a queue waits this far back, to cross at speed as the green starts."""

    @model_validator(mode="before")
    @classmethod
    def _follow_the_objective(cls, given: Any) -> Any:
        is_for_fuel = isinstance(given, Mapping) and given.get("objective") == "fuel"
        return {**_FOR_FUEL, **given} if is_for_fuel else given
