"""What `retime` and `webster` may change, and how hard `retime` looks."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sumo_mixed.search.evaluation import Evaluator
from sumo_mixed.settings import NonNegative, Positive, Settings
from sumo_mixed.study.experiment.header import as_list

USUAL_CYCLE_S = 30, 120
RING_BUDGET = 80
LONGEST_CYCLE_S = 600
"""A longer one is a placeholder, in a network that is made for an outside controller."""
CycleBound = Annotated[int, Field(ge=10, le=LONGEST_CYCLE_S)] | None
Part = Literal["cycle", "greens", "offsets"]
PARTS: list[Part] = ["cycle", "greens", "offsets"]


def _names(value: Any) -> list[str]:
    return [str(each) for each in as_list(value)]


def _parts(value: Any) -> list[str]:
    words = [word.lower() for word in _names(value)]
    return list(PARTS) if words == ["all"] else words


class Limits(Settings):
    """The signals that a plan covers, and the bounds of its timing."""

    signals: Annotated[list[str], BeforeValidator(_names), Field(min_length=1)] | None = None
    """By default all that can be retimed."""
    min_cycle_s: CycleBound = None
    """By default 30 s."""
    max_cycle_s: CycleBound = None
    """By default 120 s, the longest of today's up to 600 s, or 1.25 times a NEMA signal's."""
    min_green_s: NonNegative = 0.0
    """Raises the programs' own minimum greens."""
    max_pedestrian_delay_s: Positive | None = None
    """By default a fifth more than today's, and at least 30 s."""
    lead_lag: bool = True
    """Whether a NEMA signal's protected lefts may change between leading and lagging."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_cycle_s and self.max_cycle_s and self.min_cycle_s > self.max_cycle_s:
            raise ValueError("min_cycle_s exceeds max_cycle_s; give the shorter cycle first")
        return self


class RetimeSettings(Limits):
    """The `[search]` table of `retime`."""

    vary: Annotated[list[Part], BeforeValidator(_parts), Field(min_length=1)] = PARTS
    """What a plan may change. Without `cycle`, each signal keeps its own."""
    budget: Annotated[int, Field(ge=8, le=100_000)] = 200
    """The search's runs of SUMO, before the final ones. Where all signals are NEMA it is 80."""
    max_wait_s: Positive | None = None
    """Of the longest wait and a lane group's delay. By default today's + 20%, at least 120 s."""
    corridor: Annotated[list[str], BeforeValidator(_names), Field(min_length=1)] | None = None
    """For the green bands: a street, or signals in their order. By default the busiest route."""
    seed: Annotated[int, Field(ge=1, le=10_000)] = 1
    """Of the search."""
    evaluator: Evaluator = "fast"
    """What scores NSGA-II's candidates: the queue model, or SUMO."""

    @model_validator(mode="after")
    def _bounds_apply(self) -> Self:
        if "cycle" not in self.vary and (self.min_cycle_s or self.max_cycle_s):
            raise ValueError("the cycle has bounds but does not vary; add it to vary, or drop them")
        if self.min_green_s and set(self.vary) == {"offsets"}:
            raise ValueError("min_green_s is set but only offsets vary; add greens to vary")
        return self
