"""Runs one scenario under one method, from SUMO's start to the run's figures."""

import contextlib
import math
import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sumo_mixed.control import Device
from sumo_mixed.scenario import Recording, Scenario
from sumo_mixed.simulation.loop import Loop, Setup
from sumo_mixed.simulation.measures.accounting import Discards, read_trips, trip_columns
from sumo_mixed.simulation.sumo import process
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.gui import GUI_OPTIONS, require_display
from sumo_mixed.simulation.sumo.launch import TRIPS_FILE, check_routes, launched
from sumo_mixed.simulation.vehicles.assignment import cav_test

__all__ = ["Outcome", "Setup", "check", "simulate", "started"]


@dataclass
class Outcome:
    """A finished run."""

    metrics: dict[str, float]
    """Its columns in runs.csv."""
    recording: Recording


def _steps(sumo: Sumo, scenario: Scenario) -> Iterator[None]:
    """Yields before each step, and stops where plain SUMO would."""
    end_s = sumo.simulation.getEndTime()
    stops_when_empty = scenario.stop_when_empty or end_s < 0
    while sumo.simulation.getTime() < (math.inf if end_s < 0 else end_s - 1e-6):
        if stops_when_empty and sumo.simulation.getMinExpectedNumber() == 0:
            return
        yield


def _cav_names(config: Path, setup: Setup) -> set[str]:
    scenario, names = Scenario(config), set[str]()
    with started(scenario, setup) as sumo:
        is_cav = cav_test(sumo, None, setup.seed, setup.penetration)
        names.update(filter(is_cav, sumo.vehicle.getLoadedIDList()))
        for _ in _steps(sumo, scenario):
            sumo.simulationStep()
            if loaded := sumo.simulation.getLoadedIDList():
                known = set(sumo.vehicle.getLoadedIDList())
                names.update(filter(is_cav, known.intersection(loaded)))
    return names


def _device_options(scenario: Scenario, setup: Setup, device: Device) -> dict[str, object]:
    """SUMO fits devices by name as it loads vehicles, so a dry run finds the CAVs' names first."""
    names = set(scenario.cavs or ())
    if scenario.cavs is None and setup.penetration > 0:
        dry = Setup(setup.seed, setup.penetration, simulation=setup.simulation)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as elsewhere:
            names = elsewhere.submit(_cav_names, scenario.config, dry).result()
    options = {**device.options, "explicit": ",".join(sorted(names))} if names else {}
    return {f"device.{device.name}.{k}": str(v).lower() if isinstance(v, bool) else v
            for k, v in options.items()}  # fmt: skip


@contextlib.contextmanager
def started(
    scenario: Scenario,
    setup: Setup,
    options: dict[str, object] | None = None,
    outputs: Path | None = None,
) -> Iterator[Sumo]:
    """SUMO with the scenario loaded. Its outputs go to `outputs`, or are thrown away."""
    options = dict(options or {})
    if scenario.has_conflicts or any(name.startswith("device.") for name in options):
        process.spend()
    if setup.gui:
        require_display()
        options |= GUI_OPTIONS
    with tempfile.TemporaryDirectory(prefix="sumo-mixed-") as scratch:
        configuration = read_configuration(scenario.config, setup.simulation.sumo_options)
        folder = outputs or Path(scratch)
        with launched(configuration, setup.seed, folder, options, setup.backend, setup.gui) as sumo:
            yield sumo


def check(scenario: Scenario, setup: Setup) -> None:
    """Load the scenario and start the controllers, to raise any `InputError` before a sweep."""
    with started(scenario, setup) as sumo:
        Loop(sumo, scenario, setup)
    check_routes(read_configuration(scenario.config, setup.simulation.sumo_options))


def simulate(scenario: Scenario, setup: Setup) -> Outcome:
    """Run to the end."""
    began = time.perf_counter()
    device = getattr(setup.driver, "device", None)
    options = _device_options(scenario, setup, device) if device else {}
    with tempfile.TemporaryDirectory(prefix="sumo-mixed-") as scratch:
        with started(scenario, setup, options, Path(scratch)) as sumo:
            loop, discards = Loop(sumo, scenario, setup), Discards(sumo)
            discards.watch(loop.now_s)
            for _ in _steps(sumo, scenario):
                loop.step()
                discards.watch(loop.now_s)
            loop.observe()
            for name in sumo.vehicle.getLoadedIDList():
                loop.classify(name)
            counts = {
                "collisions": int(sumo.simulation.getParameter("", "stats.safety.collisions")),
                "red_light_runs": loop.observer.red_light_runs,
                "teleports": int(sumo.simulation.getParameter("", "stats.teleports.total")),
            }
        id_of, due_s = loop.observer.id_of, discards.due_before(loop.now_s)
        trips = read_trips(Path(scratch) / TRIPS_FILE, loop.now_s, id_of, loop.is_cav, due_s)
    recording = Recording(
        trips,
        pd.DataFrame(loop.signals.log, columns=["time_s", "junction", "state", "stage"]),
        loop.meter.junctions(loop.signals.junctions),
        loop.meter.trajectories({id_of[name]: loop.is_cav[name] for name in id_of}),
    )
    metrics = trip_columns(trips) | counts | loop.meter.columns()
    metrics |= {
        "safety_interventions": int(loop.safety_interventions),
        "solver_failures": loop.solver_failures,
        "updates": loop.updates,
        "decision_ms_mean": 1000 * loop.decision_s / max(loop.updates, 1),
        "decision_ms_max": 1000 * loop.longest_decision_s,
    }
    for controller in setup.controllers:
        if hasattr(controller, "summary"):
            metrics |= controller.summary()
    if scenario.measure is not None:
        metrics |= scenario.measure(recording)
    if not setup.trajectories:
        recording.trajectories = None
    metrics["wall_s"] = time.perf_counter() - began
    return Outcome(metrics, recording)
