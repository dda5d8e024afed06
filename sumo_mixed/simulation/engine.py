"""Runs one scenario under one method, from SUMO's start to the run's figures."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sumo_mixed.control import Device
from sumo_mixed.errors import gathered_warnings, refusing_deep_nesting
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.simulation.added_columns import with_added_columns
from sumo_mixed.simulation.census import census
from sumo_mixed.simulation.demand.scaling import scaled
from sumo_mixed.simulation.loop import Loop
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.plan import under_plan
from sumo_mixed.simulation.signals.sumo_logic import under_sumo_logic
from sumo_mixed.simulation.stepping import steps
from sumo_mixed.simulation.sumo import process
from sumo_mixed.simulation.sumo.configuration import Configuration, read_configuration
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.gui import GUI_OPTIONS, require_display
from sumo_mixed.simulation.sumo.launch import TRIPS_FILE, check_routes, launched
from sumo_mixed.simulation.sumo.scratch import temporary_folder
from sumo_mixed.simulation.vehicles.assignment import assignment_of
from sumo_mixed.simulation.vehicles.fleet_types import with_fleet_types

__all__ = ["Outcome", "Setup", "check", "looping", "simulate"]


@dataclass
class Outcome:
    """A finished run."""

    metrics: dict[str, float]
    """Its columns in runs.csv."""
    recording: Recording
    packed_trajectories: bytes | None = None
    warnings: list[str] = field(default_factory=list)


def _configuration(scenario: Scenario, setup: Setup) -> Configuration:
    return read_configuration(scenario.config, setup.simulation.sumo_options)


def _has_fleet(setup: Setup) -> bool:
    return setup.fleet.headways is not None and setup.penetration > 0


@contextlib.contextmanager
def _scaled(scenario: Scenario, setup: Setup) -> Iterator[Configuration]:
    given = _configuration(scenario, setup)
    with contextlib.ExitStack() as stack:
        with refusing_deep_nesting("a file of the scenario's demand"):
            for_fleet = _has_fleet(setup) and scenario.cavs is None
            demand = scaled(given, scenario.demand_scale, setup.seed, setup.backend, for_fleet)
            configuration = stack.enter_context(demand)
        yield configuration


def _launched(
    scenario: Scenario,
    setup: Setup,
    configuration: Configuration,
    scratch: Path,
    options: Mapping[str, object],
) -> contextlib.AbstractContextManager[Sumo]:
    if scenario.has_conflicts or options:
        process.spend()
    if setup.gui:
        require_display()
        options = {**options, **GUI_OPTIONS}
    if _has_fleet(setup):
        assignment = assignment_of(scenario, setup, configuration)
        configuration = with_fleet_types(configuration, assignment, scratch)
    with refusing_deep_nesting("a file with the scenario's signals"):
        configuration = under_plan(configuration, setup.plan, scratch)
        configuration = under_sumo_logic(configuration, setup, scratch)
    return launched(configuration, setup.seed, scratch, options, setup.backend, setup.gui)


@contextlib.contextmanager
def _looping(scenario: Scenario, setup: Setup, configuration: Configuration) -> Iterator[Loop]:
    with (
        temporary_folder() as scratch,
        _launched(scenario, setup, configuration, scratch, {}) as sumo,
    ):
        yield Loop(sumo, configuration, scenario, setup, scratch)


@contextlib.contextmanager
def looping(scenario: Scenario, setup: Setup) -> Iterator[Loop]:
    """The scenario loaded and the controllers started, ready for the first step."""
    with _scaled(scenario, setup) as given, _looping(scenario, setup, given) as loop:
        yield loop


def check(scenario: Scenario, setup: Setup) -> None:
    """Load the scenario and start the controllers, to raise any `InputError` before a sweep."""
    with _scaled(scenario, setup) as configuration:
        with _looping(scenario, setup, configuration):
            pass
        check_routes(configuration)


def _device_options(
    device: Device, cavs: Iterable[str], configuration: Configuration
) -> dict[str, object]:
    """SUMO fits devices by name as it loads vehicles. Those that the scenario names keep theirs."""
    prefix = f"device.{device.name}."
    if not (names := sorted(set(cavs))):
        return {}
    explicit = ",".join(filter(None, [configuration.value(f"{prefix}explicit"), *names]))
    return {prefix + key: value for key, value in {**device.options, "explicit": explicit}.items()}


def simulate(scenario: Scenario, setup: Setup, packs: bool = False) -> Outcome:
    """Run to the end. With `packs`, any trajectories come as a file's bytes and not as a table."""
    began = time.perf_counter()
    with gathered_warnings() as warnings, _scaled(scenario, setup) as configuration:
        outcome = _simulate(scenario, setup, configuration, packs)
    outcome.warnings = warnings
    outcome.metrics["wall_s"] = time.perf_counter() - began
    return outcome


def _simulate(
    scenario: Scenario, setup: Setup, configuration: Configuration, packs: bool
) -> Outcome:
    device = getattr(setup.driver, "device", None)
    # Under a limit of less than a step, SUMO can drop a vehicle before anyone has seen it.
    drops_unseen = (
        0 <= configuration.seconds("max-depart-delay") < configuration.seconds("step-length")
    )
    needs_names = device is not None and scenario.cavs is None and setup.penetration > 0
    listed = census(configuration, setup.seed, setup.backend) if drops_unseen or needs_names else []
    options, dues = {}, [each.due for each in listed]
    if device is not None:
        is_cav = assignment_of(scenario, setup, configuration).is_cav
        cavs = scenario.cavs or [
            v.due.name for v in listed if is_cav(v.due.name, v.vehicle_class, v.due.type)
        ]
        options = _device_options(device, cavs, configuration)
    with temporary_folder() as scratch:
        with _launched(scenario, setup, configuration, scratch, options) as sumo:
            loop = Loop(sumo, configuration, scenario, setup, scratch)
            for _ in steps(sumo, scenario.stop_when_empty):
                loop.step()
            loop.finish()
            is_time_up = 0 <= sumo.simulation.getEndTime() <= loop.world.now_s + 1e-6
            loop.controllers.show_the_end("time is up" if is_time_up else "road is empty")
            loop.accounts.question_routes(dues)
        metrics, recording = loop.accounts.close(scratch / TRIPS_FILE, dues)
        recorder, packed = loop.recorder, None
        if recorder and (scenario.measure or not packs):
            recording.trajectories = recorder.table()
        if recorder and setup.trajectories and packs:
            packed = recorder.packed()
    metrics |= loop.controllers.columns()
    metrics = with_added_columns(metrics, scenario, setup.controllers, recording)
    if packs or not setup.trajectories:
        recording.trajectories = None
    return Outcome(metrics, recording, packed)
