"""The one form of everything that measures a run, and what it is given."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from sumo_mixed.columns import RUNS
from sumo_mixed.errors import ControllerError
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.vehicles.commands import NO_COMMANDS
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import Traffic

_DERIVED = re.compile(r"(_ci95|_change(_ci95)?(_pct)?)$")
"""The endings that summary.csv gives to each column."""


class Step(NamedTuple):
    """How the step that has just ended began. The world already shows its outcome."""

    traffic: Traffic
    """Under the signals that governed it."""
    asked: Records
    """A `COMMAND` for each row of `traffic`; none at all in a run with no driver."""
    applied: Records
    """The same after the safety checks."""


UNATTENDED = Step(cast(Traffic, None), NO_COMMANDS, NO_COMMANDS)
"""Of a run in which nobody reads the traffic."""


@dataclass
class Outcome:
    """A finished run."""

    metrics: dict[str, float]
    """Its columns in runs.csv."""
    recording: Recording
    measured: list[str] = field(default_factory=list)
    """Those of them that the experiment's `measures` gave."""
    warnings: list[str] = field(default_factory=list)

    def add(self, columns: Mapping[str, float], replacing: Collection[str] = ()) -> None:
        """For a network's, a controller's or an optional measure's, which may replace no other.

        So a new column of the engine's needs a name that no user is likely to have chosen.
        """
        check_free(columns, {*RUNS.kinds, *self.metrics}.difference(replacing))
        self.metrics |= columns


class Measure:
    """A part of the loop that changes nothing in the traffic."""

    def observe(self, step: Step) -> None:
        """After each step."""

    def finish(self) -> None:
        """After the last, while SUMO still runs."""

    def close(self, outcome: Outcome) -> None:
        """Add columns and tables, once SUMO has written its files."""


def check_free(names: Collection[str], taken: Iterable[str]) -> None:
    """Raise a `ControllerError` for a name that is taken, or that summary.csv derives."""
    taken = set(taken)
    for name in names:
        stem = _DERIVED.sub("", str(name))
        if name in taken or (stem != name and (stem in taken or stem in names)):
            raise ControllerError(f"the column '{name}' is taken; give yours another name")
