"""The top-level keys of an experiment file, and its `[report]` table."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from sumo_mixed.settings import Positive, Ratio, Settings, Share
from sumo_mixed.study.analysis.precision import BATCH

FORMAT = 1
MAX_SEED = 1_000_000
"""Searches and training draw theirs from beyond it, so that a sweep's are unseen."""
_COUNT = TypeAdapter[int](Annotated[int, Field(ge=1)])
DEFAULT_METRICS = ("delay_s", "travel_time_s", "waiting_time_s", "fuel_g_per_km")


def as_list(value: Any) -> Any:
    """A list, from a list, one value, or words with commas between them."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _seeds(value: Any) -> int | tuple[int, ...]:
    """A count, or the seeds themselves: a list, or text such as "101-110" or "1,5,9"."""
    if isinstance(value, bool):
        raise ValueError("expected a number")
    is_listed = isinstance(value, list | tuple | range)
    if not (is_listed or (isinstance(value, str) and re.search(r"\d\s*[-,]", value))):
        return _COUNT.validate_python(value)
    seeds: list[int] = []
    for part in as_list(value):
        if not (ends := re.fullmatch(r"(\d+)(?:\s*-\s*(\d+))?", str(part))):
            raise ValueError("give a number of seeds, a range such as 101-110, or a list")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if not 1 <= first <= last <= MAX_SEED:
            raise ValueError(f"a seed is from 1 to {MAX_SEED:,}, and a range runs upwards")
        seeds += range(first, last + 1)
    if not seeds or len(set(seeds)) < len(seeds):
        raise ValueError("list at least one seed, and each only once")
    return tuple(sorted(seeds))


class ReportSettings(Settings):
    """An experiment's `[report]` table."""

    metrics: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] = list(
        DEFAULT_METRICS
    )
    """The columns to tabulate and plot; the terminal shows the first four."""
    x: str | None = None
    """The horizontal axis. The default is the first swept key, or else penetration."""
    time_space: bool = True
    """Whether to draw the standard time-space diagrams of the plotted runs."""
    analysis: str | None = None
    """`module:function` or `file.py:function`, which takes the result and yields sections."""


class Header(Settings):
    """The top-level keys of an experiment file."""

    format: Annotated[int, Field(ge=1, le=FORMAT)] = FORMAT
    """The version of the file's format."""
    title: str = ""
    """The report's heading."""
    description: str = ""
    """A paragraph for the report."""
    methods: Annotated[list[Any], BeforeValidator(as_list), Field(min_length=1)]
    """Each is a name, `driver+signal`, `file.py:Class`, a plan's file, or `LABEL=METHOD`."""
    penetration: Annotated[list[Share], BeforeValidator(as_list), Field(min_length=1)] = [1.0]
    """The shares of CAVs to run."""
    measures: Annotated[list[Any], BeforeValidator(as_list)] = []
    """Further ones to take under every method: built-in names, or `file.py:Class`."""
    seeds: Annotated[int | tuple[int, ...], PlainValidator(_seeds)] = 3
    """Seeds 1 to this number, or those listed; with `precision`, at most."""
    precision: Annotated[Ratio, Field(gt=0)] | None = None
    """Adds seeds until each paired change in the headline metrics is known within this."""
    time_limit_s: Annotated[Positive, Field(le=30 * 86400)] = 14400.0
    """Wall time after which one run fails."""
    trajectories: Literal["plotted", "all", "none"] = "plotted"
    """The runs that keep their trajectories, which take most of a folder's space."""
    published: str | None = None
    """A file of claims to set beside the results."""
    report: ReportSettings = ReportSettings()

    @property
    def seed_numbers(self) -> Sequence[int]:
        """In rising order."""
        return range(1, self.seeds + 1) if isinstance(self.seeds, int) else self.seeds

    @model_validator(mode="after")
    def _can_reach_a_precision(self) -> Self:
        if self.precision and self.precision >= 1:
            raise ValueError(
                f"precision = {self.precision:g} is 100% or more; write it as, say, 5%"
            )
        if self.precision and len(self.seed_numbers) < BATCH:
            raise ValueError(
                f"seeds = {self.seeds} is the most that precision may use, and it starts with "
                f"{BATCH}; raise seeds"
            )
        return self
