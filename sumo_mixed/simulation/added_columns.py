"""Adds a controller's and a network's columns to the engine's, none of which they may replace.

So a new column of the engine's needs a name that no user's `summary()` is likely to have chosen.
"""

import re
from collections.abc import Collection, Iterable

from sumo_mixed.errors import ControllerError, InputError, warn
from sumo_mixed.scenario import Recording, Scenario

_DERIVED = re.compile(r"(_ci95|_change(_ci95)?(_pct)?)$")
"""The endings that summary.csv gives to each column."""


def check_free(names: Collection[str], taken: Iterable[str]) -> None:
    """Raise a `ControllerError` for a name that is taken, or that summary.csv derives."""
    taken = set(taken)
    for name in names:
        stem = _DERIVED.sub("", str(name))
        if name in taken or (stem != name and (stem in taken or stem in names)):
            raise ControllerError(f"the column '{name}' is taken; give yours another name")


def _measured(scenario: Scenario, recording: Recording) -> dict[str, float]:
    if scenario.measure is None:
        return {}
    before = recording.trips.copy()
    columns = dict(scenario.measure(recording))
    for name in before:
        if not before[name].equals(recording.trips.get(name)):
            raise InputError(f"the network's measure changes the trips' '{name}'; add a column")
    return columns


def with_added_columns(
    engines: dict[str, float],
    scenario: Scenario,
    controllers: Iterable[object],
    recording: Recording,
) -> dict[str, float]:
    """A network may replace only those that it `redefines`, and the user is then told."""
    summaries: dict[str, float] = {}
    for controller in controllers:
        own = dict(controller.summary()) if hasattr(controller, "summary") else {}
        for name in sorted(own.keys() & summaries.keys()):
            warn(
                f"Both controllers report {name}, and the signal controller's is kept; rename one."
            )
        summaries |= own
    measured = _measured(scenario, recording)
    networks, taken = {**scenario.columns, **measured}, {*engines, "wall_s"}
    check_free(networks, taken - scenario.redefines.keys())
    check_free(summaries, {*taken, *networks})
    for name, meaning in scenario.redefines.items():
        warn(f"On this network {name} is {meaning}.")
    return {**engines, **scenario.columns, **summaries, **measured}
