"""What a column and a table are, and how a column's name gives its unit and its label."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Detail = Literal["full", "trips", "none"]
DETAILS: tuple[Detail, ...] = ("none", "trips", "full")
"""From the least to the most."""

_UNITS = {
    "_g_per_km": "g/km", "_l_per_100km": "L/100 km", "_veh_h": "veh/h", "_m_s2": "m/s²",
    "_m_s3": "m/s³", "_m_s": "m/s", "_ms": "ms", "_ml": "mL", "_mj": "MJ", "_kwh": "kWh",
    "_pct": "%", "_m": "m", "_mg_s": "mg/s", "_s": "s", "_m2_s3": "m²/s³", "_kj": "kJ", "_g": "g",
    "_wh": "Wh", "_wh_per_km": "Wh/km", "_veh": "veh",
}  # fmt: skip
_CAPITALS = {"co2": "CO₂", "cavs": "CAVs", "avs": "AVs", "nox": "NOx", "pmx": "PMx"}
_ACRONYMS = {"cav", "av", "ttc", "attd", "idm", "od", "arrb", "vt", "rms", "ssm", "drac", "pet"}
_HIGHER_IS_BETTER = re.compile(r"(capacity|throughput|flow)_veh_h$|speed_m_s$")


class OverTrips(NamedTuple):
    """How a run's figure follows from a column of its trips. `trip_groups` has the groups."""

    how: Literal["count", "mean", "per km"]
    group: str
    of: str = ""


@dataclass(frozen=True)
class Column:
    """Its unit is the end of its name, and so by default are its label and its better direction."""

    name: str
    meaning: str = ""
    kind: Any = float
    over_trips: OverTrips | None = None
    over_seeds: Literal["mean", "total"] = "mean"
    words: str = ""
    """For its label, where the name's own would not do."""
    better: Literal["lower", "higher"] | None = None
    detail: Detail = "trips"
    """In runs.csv, the least `simulation.detail` that measures it."""
    needs: str = ""
    """In runs.csv, what a run must be asked for to have it at all."""
    categories: tuple[str, ...] = ()
    """Its values, where it is stored as their numbers."""

    def _split(self) -> tuple[str, str]:
        name = re.sub(r"_ms_(\w+)$", r"_\1_ms", self.name.rpartition(".")[2])
        suffix = next((end for end in _UNITS if name.endswith(end)), "")
        return name.removesuffix(suffix), _UNITS.get(suffix, "")

    @property
    def unit(self) -> str:
        """Such as "g/km"; empty for a count or a ratio."""
        return self._split()[1]

    @property
    def title(self) -> str:
        """Such as "Fuel"."""
        words = self._split()[0].split("_")
        text = " ".join(w.upper() if w in _ACRONYMS else _CAPITALS.get(w, w) for w in words)
        return self.words or text[:1].upper() + text[1:]

    @property
    def label(self) -> str:
        """Such as "Fuel (g/km)"."""
        return self.title + f" ({self.unit})" * bool(self.unit)

    @property
    def is_better_higher(self) -> bool:
        """Whether a ranking puts the highest first."""
        return self.better == "higher" if self.better else bool(_HIGHER_IS_BETTER.search(self.name))

    def is_measured_at(self, detail: Detail) -> bool:
        """Whether a run with this detail has a value."""
        return DETAILS.index(detail) >= DETAILS.index(self.detail)


class Table:
    """The columns of one file, in their order."""

    def __init__(self, file: str, *columns: Column) -> None:
        self.file, self.by_name = file, {each.name: each for each in columns}
        self.kinds = {each.name: each.kind for each in columns if not each.needs}
        """The type of each column that the file always has."""

    def __iter__(self) -> Iterator[Column]:
        return iter(self.by_name.values())
