"""What varies from one point of an experiment to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

DEMAND, FLEET, HUMANS = "network.demand_scale", "fleet.kind", "humans.model"
SCENARIO, CLOSED, SHIFT = "scenario", "simulation.closed", "simulation.departure_shift_s"
VOLUME, VOLUME_TO_CAPACITY = "network.volume_veh_h", "network.volume_to_capacity"


def as_cell(value: Any) -> Any:
    """A swept value as it stands in a table."""
    if isinstance(value, list | tuple):
        return ":".join(str(as_cell(each)) for each in value)
    if (
        isinstance(value, str)
        and value.endswith("%")
        and value[:-1].replace(".", "").strip().isdigit()
    ):
        return round(float(value[:-1]) / 100, 12)
    return value


class Level(NamedTuple):
    """One value of an axis."""

    cell: Any
    """As it stands in runs.csv."""
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Axis:
    """The scenarios, the `[[case]]` tables, or one swept setting."""

    kind: Literal["scenario", "case", "setting"]
    key: str
    levels: tuple[Level, ...]

    @classmethod
    def of_setting(cls, key: str, values: Iterable[Any]) -> "Axis":
        """A level for each value."""
        return cls("setting", key, tuple(Level(as_cell(each), {key: each}) for each in values))

    @property
    def is_column(self) -> bool:
        """Every experiment has a scenario, but a lone one tells no run from another."""
        return self.kind != "scenario" or len(self.levels) > 1
