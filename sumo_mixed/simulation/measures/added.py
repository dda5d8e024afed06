"""The columns that are not the engine's: a network's, a controller's, and an optional measure's."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from sumo_mixed.control import Road
from sumo_mixed.errors import ControllerError, InputError, warn
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.method import Controller, adapt
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.world import World
from sumo_mixed.traffic import Traffic


def _numbers(summary: Callable[[], Any]) -> dict[str, float]:
    returned = summary()
    try:
        columns = {} if returned is None else dict(returned)
        return {k: v if isinstance(v, int) else float(v) for k, v in columns.items()}
    except (TypeError, ValueError):
        raise ControllerError(
            f"summary() returned {returned!r:.80}; return a dict with one number for each column"
        ) from None


class NetworkColumns(Measure):
    """A network may replace only the columns that it `redefines`, and the user is then told."""

    def __init__(self, scenario: Scenario, setup: Setup) -> None:
        self._scenario, self._has_trips = scenario, setup.simulation.detail != "none"

    def close(self, outcome: Outcome) -> None:
        scenario, recording = self._scenario, outcome.recording
        outcome.add(scenario.columns, scenario.redefines)
        if scenario.measure is None or not self._has_trips:
            return
        before = recording.trips.copy()
        columns = scenario.measure(recording)
        for name in before:
            if not before[name].equals(recording.trips.get(name)):
                raise InputError(f"the network's measure changes the trips' '{name}'; add a column")
        outcome.add(columns, {*scenario.redefines, *scenario.columns})
        for name, meaning in scenario.redefines.items():
            warn(f"On this network {name} is {meaning}.")


class Summaries(Measure):
    """What the method's controllers say of themselves."""

    def __init__(self, controllers: Iterable[Controller]) -> None:
        self._summaries = [each.summary for each in controllers if each.summary]

    def close(self, outcome: Outcome) -> None:
        columns: dict[str, float] = {}
        for own in map(_numbers, self._summaries):
            for name in sorted(own.keys() & columns.keys()):
                warn(
                    f"Both controllers report {name}, and the signal controller's is kept; "
                    "rename one."
                )
            columns |= own
        outcome.add(columns)


class OptionalMeasure(Measure, ABC):
    """One that an experiment names in `measures`. It is made before SUMO starts."""

    reads_traffic = False

    def prepare(
        self, configuration: Configuration, setup: Setup, folder: Path
    ) -> Mapping[str, object]:
        """The options that it needs. SUMO's `sumo-mixed-*` files will be in `folder` at `close`."""
        return {}

    def start(self, world: World, road: Road) -> None:
        """Before the first step."""

    @abstractmethod
    def columns(self, recording: Recording) -> Mapping[str, float]:
        """Its part of runs.csv."""

    def close(self, outcome: Outcome) -> None:
        outcome.add(columns := self.columns(outcome.recording))
        outcome.measured += columns


class _OnTraffic(OptionalMeasure):
    """Shows a user's class the true traffic, from the end of any warm-up."""

    reads_traffic = True

    def __init__(self, thing: Any) -> None:
        self._thing = thing

    def start(self, world: World, road: Road) -> None:
        self._world = world
        if (start := adapt(self._thing).start) is not None:
            start(road)

    def _show(self, traffic: Traffic) -> None:
        if traffic.time_s >= self._world.counts_from_s:
            self._thing.observe(traffic)

    def observe(self, step: Step) -> None:
        self._show(step.traffic)

    def finish(self) -> None:
        self._show(self._world.traffic())

    def columns(self, recording: Recording) -> Mapping[str, float]:
        return _numbers(self._thing.summary)


def as_measure(thing: object) -> OptionalMeasure:
    """A built-in one as it is, and any other by its `observe(traffic)` and `summary()`."""
    return thing if isinstance(thing, OptionalMeasure) else _OnTraffic(thing)


def missing_parts(kind: object) -> list[str]:
    """What a class or an object lacks to be a measure."""
    if isinstance(kind, type) and issubclass(kind, OptionalMeasure):
        return []
    parts = {"observe": "observe(traffic)", "summary": "summary()"}
    return [text for name, text in parts.items() if not callable(getattr(kind, name, None))]
