"""One step of a run: observe, decide, guard, apply, step."""

from pathlib import Path
from typing import Protocol

import numpy as np

from sumo_mixed.control import Road
from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.controllers import Controllers
from sumo_mixed.simulation.measures.accounts import Accounts
from sumo_mixed.simulation.measures.footprints import Footprints
from sumo_mixed.simulation.measures.geometry import read_geometry
from sumo_mixed.simulation.measures.trajectories import Recorder
from sumo_mixed.simulation.sensing.sensors import Sensors
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.gui import Painter
from sumo_mixed.simulation.vehicles.actuation import Actuator
from sumo_mixed.simulation.vehicles.authority import Wishes, choose_keeper
from sumo_mixed.simulation.vehicles.fleet import choose_fleet
from sumo_mixed.simulation.world import World
from sumo_mixed.traffic import Traffic


class Onlooker(Protocol):
    """Sees each step, and changes nothing in it."""

    def see(self, traffic: Traffic, wishes: Wishes) -> None:
        """Called once the drivers have decided."""


class Loop:
    """Holds a started simulation and advances it a step at a time."""

    def __init__(
        self,
        sumo: Sumo,
        configuration: Configuration,
        scenario: Scenario,
        setup: Setup,
        scratch: Path,
    ) -> None:
        self.world = world = World(sumo, configuration, scenario, setup)
        if setup.signal is not None and not world.signals.can_be_timed:
            raise InputError(
                "it times signals, and this network has none with a cyclic or NEMA program; "
                "add '+none' to use its driver alone"
            )
        is_nema = [each.moves is not None for each in world.signals.junctions if each.stages]
        if getattr(setup.signal, "needs_cycle", False) and is_nema and all(is_nema):
            raise InputError(
                "it shares out a cycle, and this network's signals are all NEMA rings; "
                "add '+none' to use its driver alone"
            )
        if setup.signal is not None:
            world.signals.check_rules()
        _, *rngs, sensor_rng = np.random.default_rng(setup.seed).spawn(6)
        roster = scenario.layout.loop_vehicles
        channel = None if setup.v2x.is_perfect else Channel(world, setup.v2x, setup.seed, roster)
        is_sensed = setup.sensing.mode != "all" and bool(setup.controllers)
        sensors = Sensors(world, setup.sensing, sensor_rng) if is_sensed else None
        views = Views(channel, sensors, id(setup.driver) == id(setup.signal), len(roster))
        self.controllers = Controllers(world, scenario, setup, views)
        self._keeper = choose_keeper(world, configuration, setup)
        self._actuator = Actuator(sumo, world.tracks)
        self._fleet = choose_fleet(
            world, configuration, scenario, setup, channel, self._keeper.authority
        )
        # A network's shape is the same in every seed, so the first keeps it for all.
        is_drawn = setup.trajectories or setup.seed == 1
        geometry = read_geometry(world, scenario.view) if is_drawn else None
        footprints = Footprints(world) if setup.trajectories else None
        self.accounts = Accounts(world, configuration, setup.simulation, geometry, footprints)
        keeps_steps = setup.trajectories or scenario.measure is not None
        lost_s = self.accounts.lost_s if setup.trajectories else None
        self.recorder = Recorder(sumo, world.tracks, scratch, lost_s) if keeps_steps else None
        painter = Painter(sumo, scenario, world.tracks) if setup.gui else None
        self._onlookers: list[Onlooker] = [each for each in (self.recorder, painter) if each]
        everyone = [scenario.humans, scenario.script, *setup.controllers]
        self._is_attended = bool(self._onlookers) or any(each is not None for each in everyone)
        self._is_attended |= bool(self._fleet and channel)  # the radio runs with the controllers
        # What nobody will look at is not read.
        world.observer.routes.reads_lane_choice = self._is_attended
        needs_leaders = self._onlookers or channel or self._keeper.authority == "drive"
        if not needs_leaders and all(getattr(c, "ignores_leaders", c is None) for c in everyone):
            world.observer.leaders.horizon_s = setup.simulation.ttc_threshold_s
        for controller, rng in zip(everyone, rngs, strict=False):
            if controller is not None and hasattr(controller, "start"):
                controller.start(self._road(scenario, setup, rng))

    def step(self) -> None:
        """Let the controllers act on the traffic, and advance SUMO."""
        if self._is_attended:
            traffic = self.world.traffic()  # observe
            traffic, wishes = self.controllers.decide(traffic)  # decide
            orders = self._keeper.secure(traffic, wishes)  # guard
            self._actuator.apply(orders)  # apply
            for onlooker in self._onlookers:
                onlooker.see(traffic, wishes)
        self.world.advance()  # step
        if self._fleet is not None:
            self._fleet.update()
        self.accounts.measure()

    def finish(self) -> None:
        """Take in the outcome of the last step, while SUMO still runs."""
        if self._is_attended:
            traffic = self.world.traffic()
            self.controllers.count_overruled(traffic)
            if self.recorder is not None:
                self.recorder.see(traffic, Wishes.none(len(traffic)))
        self.accounts.question_sumo()

    def _road(self, scenario: Scenario, setup: Setup, rng: np.random.Generator) -> Road:
        return Road(
            self.world.step_s,
            self._keeper.authority,
            tuple(self.world.signals.junctions),
            rng,
            scenario.human_model,
            **vars(scenario.layout),
            fleet=setup.fleet.headways,
            sight_m=setup.sensing.sight_m,
        )
