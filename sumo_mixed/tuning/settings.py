"""What `tune` aims for, what it may change, and how hard it looks."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sumo_mixed.settings import Positive, Settings
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.reading import flatten

USUAL_BUDGET, LEAST_BUDGET = 60, 8
"""For each of the experiment's conditions."""


def _dotted(value: Any) -> Any:
    return flatten(value) if isinstance(value, Mapping) else value


class TuneSettings(Settings):
    """The `[search]` table of `tune`."""

    objective: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=2)] = [
        "delay_s"
    ]
    """A column of runs.csv, or two for a front. `max:` before one asks for its highest value."""
    budget: Annotated[int, Field(ge=LEAST_BUDGET, le=100_000)] | None = None
    """The runs for each method, by default 60 for each condition. The final ones come on top."""
    seed: Annotated[int, Field(ge=1, le=10_000)] = 1
    """Of the search."""
    ranges: Annotated[dict[str, Any], BeforeValidator(_dotted)] = {}
    """By setting, its two ends or three or more choices. They add to the declared ranges."""
    max_wait_s: Positive | None = None
    """No winner makes a vehicle wait longer. By default 120 s, or as long as its defaults do."""
