"""The conditions of the league, and who meets under each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

FOLDER = Path("results", "league")
TUNED = Path(__file__).with_name("tuned")
BASELINES = ("brisk+actuated", "brisk+advanced-max-pressure")
START = {
    "actuated.min_green_s": 5,
    "actuated.skips": True,
    "advanced-max-pressure.interval_s": 1,
    "advanced-max-pressure.range_m": 50,
    "advanced-max-pressure.reach_m": 30,
    "advanced-max-pressure.moving_weight": 12,
}
"""The best of earlier, longer searches on the real networks. No winner is worse on its seeds."""
RANGES = {
    "advanced-max-pressure.range_m": (20, 300),
    "advanced-max-pressure.reach_m": (10, 100),
    "advanced-max-pressure.moving_weight": (1, 30),
}
"""With those that `actuated` declares, each baseline has three settings to search."""


@dataclass(frozen=True)
class Condition:
    """What the controllers see, and what they aim for."""

    name: str
    title: str
    penetration: float
    is_field: bool = False
    objective: str = "delay_s"
    humans: tuple[str, ...] = ("as-is", "idm")
    entrants: tuple[str, ...] = ("joint",)
    """Labels of `joint`. The last aims for the condition's objective."""
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def methods(self) -> list[str]:
        """The entrants, as `compare` takes them."""
        return [each if each == "joint" else f"{each}=joint" for each in self.entrants]

    def tuned(self, network: str) -> Path:
        """The baselines' settings, as `tune` wrote them."""
        return TUNED / self.name / f"{network}.toml"

    def folder(self, network: str, part: str, humans: str = "as-is") -> Path:
        """The result of "tuning", "baselines" or "joint"."""
        return FOLDER / self.name / network / f"{part}-{humans}"


CONDITIONS = (
    Condition("all", "Least delay, seeing every vehicle, half CAVs", 0.5),
    Condition(
        "field", "Least delay, with a city's sensors and rules, a fifth CAVs", 0.2, is_field=True
    ),
    Condition(
        "fuel",
        "Least fuel, seeing every vehicle, all CAVs",
        1.0,
        objective="fuel_g_per_km",
        humans=("as-is",),
        entrants=("joint", "thrifty"),
        settings={"thrifty.objective": "fuel"},
    ),
)
