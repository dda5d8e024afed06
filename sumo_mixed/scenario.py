"""What a network hands to the engine, and what the engine records of a run."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import model_validator

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.control import Driver, Layout
from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_DEMAND_FLAGS = {"demand_scale": " (--demand)", "volume_to_capacity": " (--vc)"}


@dataclass
class Recording:
    """The tables of one run. `sumo_mixed.columns` declares their columns."""

    trips: "pd.DataFrame"
    signals: "pd.DataFrame"
    """A row for each change of each signal."""
    junctions: "pd.DataFrame | None" = None
    trajectories: "pd.DataFrame | None" = None
    """A row for each vehicle at each step."""
    people: "pd.DataFrame | None" = None
    """A row for each person whom SUMO simulates."""
    approaches: "pd.DataFrame | None" = None
    """A row for each road that leads to a signal."""
    links: "pd.DataFrame | None" = None
    """A row for each edge that was driven on."""
    walkers: "pd.DataFrame | None" = None
    """With trajectories: a row for each person on foot, about once a second."""
    geometry: Mapping[str, Any] | None = None
    """With trajectories, and in the first seed: the network's shapes."""
    passages: "pd.DataFrame | None" = None
    """Not stored: a row for each stop line on each vehicle's way."""
    groups: Mapping[str, Bools] = field(default_factory=dict)
    """Not stored: the trips that each mean is over."""
    files: dict[str, bytes] = field(default_factory=dict)
    """Of a run that is stored: its trajectories, and the outputs that the user asked of SUMO."""
    movements: "pd.DataFrame | None" = None
    """A row for each lane group at a signal."""


@dataclass(frozen=True)
class Scenario:
    """A SUMO configuration, and what the engine cannot read from it."""

    config: Path
    """A .sumocfg file. SUMO's outputs never land beside it."""
    has_conflicts: bool = True
    """Whether vehicles merge or give way, which only SUMO's own checks can handle."""
    stop_when_empty: bool = False
    """End as soon as every vehicle has arrived, even before the configuration's end."""
    cavs: frozenset[str] | None = None
    """Vehicle names. None makes a seeded share of the cars CAVs."""
    humans: Driver | None = None
    """Drives the vehicles that the method does not, for a model that SUMO lacks."""
    script: Driver | None = None
    """Overrules everyone else, to stage a disturbance."""
    measure: Callable[[Recording], Mapping[str, float]] | None = None
    """Returns more columns for runs.csv. It gets trajectories, and may add columns to the trips."""
    human_model: Idm | Ovm | None = None
    layout: Layout = field(default_factory=Layout)
    view: Mapping[str, float] = field(default_factory=dict)
    """For sumo-gui and the replay: `width_m` of road to show, centred on `x_m` and `y_m`. The
    replay opens at `time_s`, if that is given."""
    demand_scale: float = 1.0
    """The engine runs this many times the configuration's vehicles."""
    columns: Mapping[str, float] = field(default_factory=dict)
    """More columns for runs.csv that are known before the run, and so need no `measure`."""
    redefines: Mapping[str, str] = field(default_factory=dict)
    """The engine's columns that `measure` replaces, each with what it then holds."""
    assumes_own_humans: tuple[str, ...] = ()
    """Its columns that are worked out from `human_model`. They are empty under other humans."""
    lead_drive: tuple[Floats, Floats] | None = None
    """For `Road.lead_drive`."""
    is_users: bool = False
    """Its runs then warn of what makes it unfit."""


class Network(Settings):
    """The settings of a road and its demand: an experiment's `[network]` table."""

    @model_validator(mode="before")
    @classmethod
    def _names_its_own_demand(cls, values: Any) -> Any:
        fields = cls.model_fields
        foreign = values.keys() - fields.keys() if isinstance(values, Mapping) else ()
        own = [name for name in fields if name.startswith(("volume", "demand"))]
        names = " or ".join(
            f"network.{name}{_DEMAND_FLAGS.get(name, '')}"
            for name in own or fields.keys() & {"vehicles"}
        )
        hint = f"on this network, sweep {names or 'its own setting for demand'}"
        if "demand_scale" in foreign:
            raise ValueError(f"demand_scale (--demand) is for a .sumocfg of your own; {hint}")
        if "volume_to_capacity" in foreign:
            raise ValueError(f"volume_to_capacity (--vc) is for a road of known capacity; {hint}")
        return values

    @abstractmethod
    def build(self, folder: Path, seed: int, penetration: float) -> Scenario:
        """Write SUMO's files into `folder`. Only the choice of CAVs may depend on `penetration`."""

    def penetrations(self, asked: list[float]) -> list[float]:
        """The shares of CAVs to run: those asked for, unless its own settings count the CAVs."""
        return asked

    def input_files(self) -> list[Path]:
        """Files of the user's that a run reads. A change in one invalidates stored runs."""
        return []

    def describe(self) -> str:
        """A sentence or two for the report."""
        return ""

    def describe_capacity(self) -> str:
        """On a road with `volume_to_capacity`: the capacity of which that is a share."""
        return ""
