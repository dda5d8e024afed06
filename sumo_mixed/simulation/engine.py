"""Runs one scenario under one method, from SUMO's start to the run's figures."""

import contextlib
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from sumo_mixed.columns import RUNS
from sumo_mixed.control import Device
from sumo_mixed.errors import gathered_warnings, refusing_deep_nesting, warn
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.simulation.assembly import Blueprint, assemble
from sumo_mixed.simulation.census import census
from sumo_mixed.simulation.demand.closure import Closure
from sumo_mixed.simulation.demand.scaling import Changes, changed
from sumo_mixed.simulation.humans.replacing import under_humans, with_human_types
from sumo_mixed.simulation.loop import Loop
from sumo_mixed.simulation.measures.added import as_measure
from sumo_mixed.simulation.measures.measure import Outcome
from sumo_mixed.simulation.method import Roles
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.plan import under_plan
from sumo_mixed.simulation.signals.sumo_logic import under_sumo_logic
from sumo_mixed.simulation.sumo import process
from sumo_mixed.simulation.sumo.configuration import Configuration, read_configuration
from sumo_mixed.simulation.sumo.gui import gui_options, require_display
from sumo_mixed.simulation.sumo.launch import Wanted, check_routes, launched
from sumo_mixed.simulation.sumo.outputs import asked_outputs, kept_outputs
from sumo_mixed.simulation.sumo.scratch import temporary_folder
from sumo_mixed.simulation.vehicles.assignment import assignment_of, seeded_rank
from sumo_mixed.simulation.vehicles.fleet_types import with_fleet_types
from sumo_mixed.simulation.vehicles.response import COMPLIANCE

__all__ = ["Outcome", "Setup", "check", "looping", "simulate"]


def _has_fleet(setup: Setup) -> bool:
    return setup.fleet.headways is not None and setup.penetration > 0


@contextlib.contextmanager
def _changed(
    scenario: Scenario, setup: Setup, given: Configuration, closure: Closure | None
) -> Iterator[Configuration]:
    with contextlib.ExitStack() as stack:
        with refusing_deep_nesting("a file of the scenario's demand"):
            retypes = _has_fleet(setup) or setup.humans.population is not None
            retypes &= scenario.cavs is None
            changes = Changes(scenario.demand_scale, setup.simulation.departure_shift_s, closure)
            demand = changed(given, changes, setup.seed, setup.backend, retypes)
            configuration = stack.enter_context(demand)
        yield configuration


@contextlib.contextmanager
def _assembled(blueprint: Blueprint, options: Mapping[str, object] = {}) -> Iterator[Loop]:
    scenario, setup, scratch = blueprint.scenario, blueprint.setup, blueprint.scratch
    configuration, signal = blueprint.configuration, blueprint.roles.signal
    for measure in blueprint.asked_for:
        options = {**options, **measure.prepare(configuration, setup, scratch)}
    if scenario.has_conflicts or options or asked_outputs(configuration):
        process.spend()
    if setup.gui:
        require_display()
        options = {**options, **gui_options(scratch)}
    if _has_fleet(setup):
        assignment = assignment_of(scenario, setup, configuration)
        configuration = with_fleet_types(configuration, assignment, setup.fleet, scratch)
    with refusing_deep_nesting("a file with the scenario's signals"):
        configuration = under_plan(configuration, setup.plan, scratch)
        logic = signal.needs.sumo_logic if signal else None
        configuration = under_sumo_logic(configuration, logic, setup, scratch)
    wanted = Wanted(setup.simulation.detail != "none", setup.is_stored, setup.gui)
    with launched(configuration, setup.seed, scratch, options, setup.backend, wanted) as sumo:
        yield assemble(sumo, blueprint)


@contextlib.contextmanager
def _blueprint(scenario: Scenario, setup: Setup) -> Iterator[Blueprint]:
    given = read_configuration(scenario.config, setup.simulation.sumo_options)
    scenario, population = under_humans(scenario, setup, given)
    roles, measures = Roles.of(scenario, setup), list(map(as_measure, setup.measures))
    closure = Closure(given, setup.simulation.closed) if setup.simulation.closed else None
    with _changed(scenario, setup, given, closure) as configuration, temporary_folder() as scratch:
        humans = None
        if population is not None:
            configuration, humans = with_human_types(configuration, setup, population, scratch)
        parts = scenario, setup, configuration, roles, measures, scratch
        yield Blueprint(*parts, human_types=humans, stranded=closure.stranded if closure else ())


@contextlib.contextmanager
def looping(scenario: Scenario, setup: Setup) -> Iterator[Loop]:
    """The scenario loaded and the controllers started, ready for the first step."""
    with _blueprint(scenario, setup) as blueprint, _assembled(blueprint) as loop:
        yield loop


def check(scenario: Scenario, setup: Setup) -> None:
    """Load the scenario and start the controllers, to raise any `InputError` before a sweep."""
    with _blueprint(scenario, setup) as blueprint:
        with _assembled(blueprint):
            pass
        check_routes(blueprint.configuration)


def _device_options(
    device: Device, cavs: Iterable[str], configuration: Configuration
) -> dict[str, object]:
    """SUMO fits devices by name as it loads vehicles. Those that the scenario names keep theirs."""
    prefix = f"device.{device.name}."
    if not (names := sorted(set(cavs))):
        return {}
    explicit = ",".join(filter(None, [configuration.value(f"{prefix}explicit"), *names]))
    return {prefix + key: value for key, value in {**device.options, "explicit": explicit}.items()}


def _with_census(blueprint: Blueprint) -> tuple[Blueprint, dict[str, object]]:
    """Also the options that fit the method's device to its CAVs."""
    scenario, setup, configuration = blueprint.scenario, blueprint.setup, blueprint.configuration
    # Under a limit of less than a step, SUMO can drop a vehicle before anyone has seen it.
    drops_unseen = (
        0 <= configuration.seconds("max-depart-delay") < configuration.seconds("step-length")
    )
    device, options = blueprint.roles.device, {}
    needs_names = device is not None and scenario.cavs is None and setup.penetration > 0
    listed = census(configuration, setup.seed, setup.backend) if drops_unseen or needs_names else []
    if device is not None:
        is_cav = assignment_of(scenario, setup, configuration).is_cav
        cavs = scenario.cavs or [
            v.due.name for v in listed if is_cav(v.due.name, v.vehicle_class, v.due.type)
        ]
        ranks = {name: seeded_rank(setup.seed, name, COMPLIANCE) for name in cavs}
        obeying = (name for name, rank in ranks.items() if rank < setup.cav.compliance)
        options = _device_options(device, obeying, configuration)
        if setup.cav.has_noise or setup.cav.lag_s or setup.cav.delay_s:
            warn("Of [cav], only compliance binds a device, which acts inside SUMO.")
    return replace(blueprint, listed=[each.due for each in listed]), options


def simulate(scenario: Scenario, setup: Setup) -> Outcome:
    """Run to the end."""
    began, outcome = time.perf_counter(), Outcome({}, Recording(pd.DataFrame(), pd.DataFrame()))
    with gathered_warnings() as outcome.warnings, _blueprint(scenario, setup) as blueprint:
        with _assembled(*_with_census(blueprint)) as loop:
            loop.run()
        for measure in loop.measures:
            measure.close(outcome)
        if blueprint.human_types is not None:
            outcome.metrics |= dict.fromkeys(scenario.assumes_own_humans, math.nan)
        outcome.recording.files |= kept_outputs(blueprint.scratch)
    if setup.is_stored or not setup.trajectories:
        outcome.recording.trajectories = None
    unmeasured = (each for each in RUNS if not each.is_measured_at(setup.simulation.detail))
    outcome.metrics |= {each.name: math.nan for each in unmeasured if not each.needs}
    outcome.metrics["wall_s"] = time.perf_counter() - began
    return outcome
