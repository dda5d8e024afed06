"""Builds a run's parts. What nobody will look at is not built, and so is not read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sumo_mixed.control import Authority, Road
from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.controllers import Controllers
from sumo_mixed.simulation.humans.drawing import DriverDraw
from sumo_mixed.simulation.humans.replacing import HumanTypes
from sumo_mixed.simulation.loop import Loop
from sumo_mixed.simulation.measures.accounts import Accounts
from sumo_mixed.simulation.measures.added import NetworkColumns, OptionalMeasure, Summaries
from sumo_mixed.simulation.measures.backlog import Due
from sumo_mixed.simulation.measures.faults import Faults
from sumo_mixed.simulation.measures.footprints import Footprints
from sumo_mixed.simulation.measures.geometry import Geometry
from sumo_mixed.simulation.measures.incidents import Effort, Incidents
from sumo_mixed.simulation.measures.load import Load
from sumo_mixed.simulation.measures.measure import Measure
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.measures.overruling import Overruling
from sumo_mixed.simulation.measures.trajectories import Recorder
from sumo_mixed.simulation.method import Roles
from sumo_mixed.simulation.sensing.noise import Noise
from sumo_mixed.simulation.sensing.sensors import Sensors
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.settings import SignalSettings
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.ways import read_ways
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.outputs import TRIPS_FILE
from sumo_mixed.simulation.sumo.scenario_files import ScenarioFiles
from sumo_mixed.simulation.sumo.step_length import is_ballistic
from sumo_mixed.simulation.vehicles.actuation import Actuator
from sumo_mixed.simulation.vehicles.authority import SafetyChecks, authority_of, safety_checks
from sumo_mixed.simulation.vehicles.cruise_control import CruiseControl
from sumo_mixed.simulation.vehicles.fleet import Fleet, choose_fleet
from sumo_mixed.simulation.vehicles.response import Response
from sumo_mixed.simulation.vehicles.speed_signs import SpeedSigns
from sumo_mixed.simulation.vehicles.steering import Steering
from sumo_mixed.simulation.window.show import Show
from sumo_mixed.simulation.world import TrackedWorld, World

_HIDES_DELAY = rb"glosa|<person"
"""A GLOSA device hides time loss from SUMO's records, and a ride's share needs the stops."""


@dataclass(frozen=True)
class Blueprint:
    """All that a run's parts are built from."""

    scenario: Scenario
    setup: Setup
    configuration: Configuration
    roles: Roles
    asked_for: Sequence[OptionalMeasure]
    scratch: Path
    listed: Sequence[Due] = ()
    """The census, where one was taken."""
    human_types: HumanTypes | None = None
    stranded: Sequence[Due] = ()
    """Those that a closed road has left with no route."""

    @property
    def has_cruise_control(self) -> bool:
        """Whether the engine itself drives the fleet."""
        return self.setup.fleet.kind == "commercial-acc"

    @property
    def records_steps(self) -> bool:
        """Whether anyone wants the trajectories."""
        has_measure = self.scenario.measure is not None and self.setup.simulation.detail != "none"
        return self.setup.trajectories or has_measure

    @property
    def is_watched(self) -> bool:
        """Whether anyone but the controllers looks at the traffic."""
        return self.records_steps or self.setup.gui or any(m.reads_traffic for m in self.asked_for)

    @property
    def is_attended(self) -> bool:
        """Whether the controllers' part of each step runs. A fleet's radio runs in it."""
        has_radio = self.setup.fleet.headways is not None and not self.setup.v2x.is_perfect
        return self.is_watched or bool(self.roles.everyone) or has_radio or self.has_cruise_control

    @property
    def has_meter(self) -> bool:
        """Under ballistic integration, SUMO's time loss is checked against the meter's."""
        detail = self.setup.simulation.detail
        return detail == "full" or (detail == "trips" and is_ballistic(self.configuration))

    @property
    def tracks_vehicles(self) -> bool:
        """Whether every vehicle must be read at every step."""
        setup, everyone = self.setup, self.roles.everyone
        if self.has_meter or self.is_watched or setup.fleet.headways is not None:
            return True
        if setup.simulation.detail == "trips":
            has_glosa = any(name.startswith("device.glosa.") for name in self.configuration.given)
            return (
                bool(everyone) or has_glosa or ScenarioFiles(self.configuration).has(_HIDES_DELAY)
            )
        is_limited = setup.sensing.mode != "all" or not setup.v2x.is_perfect
        is_limited |= setup.signals != SignalSettings()
        return any(each.needs.every_vehicle or is_limited for each in everyone)


def assemble(sumo: Sumo, blueprint: Blueprint) -> Loop:
    """The loop for a started SUMO, with its controllers started. Raises what cannot work."""
    scenario, setup, roles = blueprint.scenario, blueprint.setup, blueprint.roles
    kind = TrackedWorld if blueprint.tracks_vehicles else World
    world = kind(sumo, blueprint.configuration, scenario, setup)
    _check_signals(world, roles)
    if blueprint.human_types is not None:
        world.before_reading = DriverDraw(sumo, blueprint.human_types, world.assignment).update
    authority = authority_of(world, setup)
    _, *rngs, sensor_rng, last_rng = np.random.default_rng(setup.seed).spawn(7)
    world.signals.forecasts = blueprint.tracks_vehicles
    parts = _VehicleParts()
    if isinstance(world, TrackedWorld):
        parts = _begin_tracking(world, blueprint, authority, sensor_rng)
    else:
        world.begin()
    is_read = bool(roles.everyone or blueprint.asked_for)
    ways = read_ways(sumo, world.lanes, world.signals.movements) if is_read else ()

    def road(rng: np.random.Generator) -> Road:
        junctions, layout = tuple(world.signals.junctions), vars(scenario.layout)
        more: dict[str, Any] = {"fleet": setup.fleet.headways, "sight_m": setup.sensing.sight_m}
        more |= {
            "human_model": scenario.human_model,
            "ways": ways,
            "lead_drive": scenario.lead_drive,
        }
        if isinstance(world, TrackedWorld):
            more |= {"lanes": world.road.lanes, "connections": world.road.connections}
        return Road(world.step_s, authority, junctions, rng, **layout, **more)

    everyone = roles.humans, roles.script, *roles.of_method
    for controller, rng in zip(everyone, [*rngs, last_rng], strict=False):
        if controller is not None and controller.start is not None:
            controller.start(road(rng))
    roles = Roles.of(scenario, setup)  # `start` may have changed an attribute
    for measure in blueprint.asked_for:
        measure.start(world, road(np.random.default_rng(setup.seed)))
    loop_vehicles, effort = len(scenario.layout.loop_vehicles), Effort()
    noise = Noise(setup.cav, world.step_s, setup.seed) if setup.cav.has_noise else None
    around = world.surroundings if isinstance(world, TrackedWorld) else None
    shares_ids = roles.driver in (roles.signal, roles.limits)
    views = Views(parts.channel, parts.sensors, shares_ids, loop_vehicles, noise, around)
    controllers = None
    if blueprint.is_attended:
        helpers = parts.response, parts.cruise, parts.signs
        controllers = Controllers(world, roles, views, effort, *helpers)
    measures = [*filter(None, [parts.steering]), *_engines_measures(world, blueprint), effort]
    measures += filter(None, [parts.sensors])
    measures += [NetworkColumns(scenario, setup), Summaries(roles.of_method), *blueprint.asked_for]
    acting = parts.checks, parts.actuator, parts.steering, parts.fleet
    return Loop(world, controllers, *acting, measures, scenario.stop_when_empty)


@dataclass
class _VehicleParts:
    """Those that need every vehicle's track. One that nobody needs is None."""

    channel: Channel | None = None
    sensors: Sensors | None = None
    checks: SafetyChecks | None = None
    actuator: Actuator | None = None
    steering: Steering | None = None
    signs: SpeedSigns | None = None
    fleet: Fleet | None = None
    cruise: CruiseControl | None = None
    response: Response | None = None


def _begin_tracking(
    world: TrackedWorld, blueprint: Blueprint, authority: Authority, rng: np.random.Generator
) -> _VehicleParts:
    scenario, setup, roles = blueprint.scenario, blueprint.setup, blueprint.roles
    parts = _VehicleParts()
    if not setup.v2x.is_perfect:
        parts.channel = Channel(world, setup.v2x, setup.seed, scenario.layout.loop_vehicles)
    if setup.sensing.mode != "all" and roles.of_method:
        parts.sensors = Sensors(world, setup.sensing, rng)
    if blueprint.has_cruise_control:
        parts.cruise = CruiseControl(world.tracks, setup.fleet.law, setup.seed, world.step_s)
    if roles.driver is not None and not setup.cav.is_obedient:
        parts.response = Response(world.tracks, setup.cav, setup.guard, setup.seed, world.step_s)
    if roles.has_drivers or parts.cruise:
        parts.checks = safety_checks(world, setup, authority)
        parts.actuator = Actuator(world.sumo, world.tracks)
        parts.steering = Steering(world, parts.actuator)
    if roles.limits is not None:
        parts.signs = SpeedSigns(world, setup)
    if blueprint.has_meter or parts.sensors or any(each.look for each in roles.of_method):
        world.follow_approaches()
    world.begin()
    parts.fleet = choose_fleet(world, scenario, setup.fleet, roles, parts.channel, authority)
    world.routes.reads_lane_choice = blueprint.is_attended
    world.leaders.horizon_s = _horizon_s(blueprint, authority)
    return parts


def _check_signals(world: World, roles: Roles) -> None:
    if roles.signal is None:
        return
    if not world.signals.can_be_timed:
        raise InputError(
            "it times signals, and this network has none with a cyclic or NEMA program; "
            "add '+none' to use its driver alone"
        )
    is_nema = [each.moves is not None for each in world.signals.junctions if each.stages]
    if roles.signal.needs.cycle and is_nema and all(is_nema):
        raise InputError(
            "it shares out a cycle, and this network's signals are all NEMA rings; "
            "add '+none' to use its driver alone"
        )
    world.signals.check_rules()


def _horizon_s(blueprint: Blueprint, authority: Authority) -> float:
    """How far ahead anyone needs leaders."""
    setup, roles = blueprint.setup, blueprint.roles
    # A CAV reveals the vehicle that it follows, also to a controller that ignores leaders.
    reveals = not setup.v2x.is_perfect or (setup.sensing.mode != "all" and roles.has_drivers)
    is_read = blueprint.is_watched or any(each.needs.leaders for each in roles.everyone)
    if authority == "drive" or reveals or is_read or blueprint.has_cruise_control:
        return np.inf
    has_use = blueprint.has_meter or setup.fleet.headways or is_ballistic(blueprint.configuration)
    return setup.simulation.ttc_threshold_s if has_use else 0.0


def _engines_measures(world: World, blueprint: Blueprint) -> Iterator[Measure]:
    """Each may use what those before it have found."""
    setup, settings = blueprint.setup, blueprint.setup.simulation
    yield Incidents(world)
    tracked = world if isinstance(world, TrackedWorld) else None
    if settings.detail == "none":
        return
    meter = Meter(tracked, settings) if tracked and blueprint.has_meter else None
    records = blueprint.scratch / TRIPS_FILE
    accounts = Accounts(world, settings, records, blueprint.listed, blueprint.stranded, meter)
    yield accounts
    if meter:
        yield meter
    if tracked and meter and setup.gui:
        yield Show(tracked, meter, setup, blueprint.scenario.view)
    if tracked and meter and settings.detail == "full":
        yield Load(tracked, settings, accounts, meter)
        yield Overruling(tracked.tracks, setup.guard, blueprint.roles.driver)
        if setup.trajectories or setup.geometry:
            yield Geometry(world, blueprint.scenario.view)
    if blueprint.scenario.is_users:
        is_untouched = not blueprint.roles.of_method and setup.fleet.headways is None
        yield Faults(world, is_untouched)
    if setup.trajectories:
        yield Footprints(world)
    if tracked and blueprint.records_steps:
        is_read = blueprint.scenario.measure is not None or not setup.is_stored
        yield Recorder(
            tracked,
            blueprint.scratch,
            meter if setup.trajectories else None,
            is_read,
            setup.is_stored,
        )
