"""What a command or a call asks for, before any file is read."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.simulation.humans.populations import PANEL
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment.axes import DEMAND, FLEET, HUMANS, VOLUME, VOLUME_TO_CAPACITY
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.experiment.naming import Variant
from sumo_mixed.study.reading import flatten

FIELD = {"sensing.mode": "connected+detectors", "signals.order": "cyclic", "signals.max_red_s": 120}

Methods = Sequence[object] | Mapping[str, object] | str
"""A dict gives each method a label."""
Numbers = Sequence[float] | float | str
Drivers = Sequence[str | Path] | str | Path
"""Names, or files from `fit`."""
Seeds = int | str | Sequence[int]


def as_number(value: Any) -> Any:
    """A number where text spells one, so that its column is numeric."""
    with contextlib.suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


@dataclass(frozen=True)
class Request:
    """Of a study or of scenarios. None leaves a thing as the experiment has it."""

    study: str | Path | None = None
    scenarios: tuple[str | Path, ...] = ()
    methods: Methods | None = None
    measures: Sequence[object] | str | None = None
    penetration: Numbers | None = None
    fleet: Drivers | None = None
    demand: Numbers | None = None
    vc: Numbers | None = None
    field: bool = False
    seeds: Seeds | None = None
    precision: float | str | None = None
    preset: str = "quick"
    settings: Mapping[str, Any] | None = None
    """With dotted keys. The arguments above beat them, but `field` does not."""
    backend: Backend = "libsumo"
    humans: Drivers | None = None
    robust: bool = False
    """Repeats it over the panel of populations, and any in `humans`."""
    settings_file: str | Path | None = None
    """More of `settings`, which beat it."""
    close: Sequence[str | Sequence[str]] | str = ()
    """Each is a further variant of the first scenario, in which these edges or lanes are shut."""

    def __post_init__(self) -> None:
        if self.backend not in get_args(Backend):
            raise unknown("backend", self.backend, get_args(Backend))

    def with_settings(self, given: Mapping[str, Any] | str | Path | None) -> "Request":
        """The settings themselves, or their file."""
        if isinstance(given, str | Path):
            return replace(self, settings_file=given)
        return replace(self, settings=given)

    @property
    def overrides(self) -> dict[str, Any]:
        """All of it as an experiment's keys."""
        header = ("methods", "measures", "penetration", "seeds", "precision")
        keys = {key: value for key in header if (value := getattr(self, key)) is not None}
        if isinstance(self.methods, Mapping):
            keys["methods"] = [Variant(*each) for each in self.methods.items()]
        fleets, humans = (
            [] if given is None else list(map(str, as_list(given)))
            for given in (self.fleet, self.humans)
        )
        humans = list(dict.fromkeys([*humans, *PANEL])) if self.robust else humans
        for key, values in ((FLEET, fleets), (HUMANS, humans)):
            if values:
                keys |= {key: values[0]} if len(values) == 1 else {f"sweep.{key}": values}
        if self.demand is not None:
            keys[f"sweep.{DEMAND}"] = list(map(as_number, as_list(self.demand)))
        keys = flatten({**(self.settings or {}), **keys})
        given = {key.removeprefix("sweep.") for key in keys}
        if self.robust and (fixed := {HUMANS, "humans"} & keys.keys()):
            raise InputError(f"--robust sweeps {min(fixed)}; add a population with --humans")
        if self.vc is not None:
            if clash := given & {VOLUME, VOLUME_TO_CAPACITY}:
                raise InputError(f"--vc and {min(clash)} both set the demand; drop one")
            ratios = list(map(as_number, as_list(self.vc)))
            keys |= {VOLUME: None, f"sweep.{VOLUME_TO_CAPACITY}": ratios}
        return keys | {
            key: value for key, value in FIELD.items() if self.field and key not in given
        }
