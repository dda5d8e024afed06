"""The simulated road, as far as the engine has read it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sensing.walkers import Walkers
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.sumo.step_length import is_ballistic
from sumo_mixed.simulation.vehicles.approaching import Approaching
from sumo_mixed.simulation.vehicles.assignment import assignment_of
from sumo_mixed.simulation.vehicles.leaders import Leaders
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.observation import Observer, has_sublanes
from sumo_mixed.simulation.vehicles.occupancy import Occupancy
from sumo_mixed.simulation.vehicles.register import Register
from sumo_mixed.simulation.vehicles.routes import Routes
from sumo_mixed.simulation.vehicles.stop_lanes import StopLanes
from sumo_mixed.simulation.vehicles.stops import Stops
from sumo_mixed.simulation.vehicles.surroundings import RoadReader, Surroundings
from sumo_mixed.simulation.vehicles.tracks import Tracks
from sumo_mixed.simulation.vehicles.view import traffic_of
from sumo_mixed.traffic import Traffic


class World:
    """A started SUMO, with its signals and pedestrians. It counts vehicles, but follows none."""

    def __init__(
        self, sumo: Sumo, configuration: Configuration, scenario: Scenario, setup: Setup
    ) -> None:
        self.sumo, self.configuration = sumo, configuration
        self.has_conflicts = scenario.has_conflicts
        self._simulation = bare(sumo, "simulation")
        self.now_s: float = sumo.simulation.getTime()
        self.step_s: float = sumo.simulation.getDeltaT()
        self.is_ballistic = is_ballistic(configuration)
        warm_up_s, end_s = setup.simulation.warm_up_s, sumo.simulation.getEndTime()
        if warm_up_s and 0 <= end_s <= self.now_s + warm_up_s:
            raise InputError(
                f"simulation.warm_up_s = {warm_up_s:g} leaves nothing to measure, as the scenario "
                f"runs for {end_s - self.now_s:g} s; it counts from the scenario's begin"
            )
        self.counts_from_s = self.now_s + warm_up_s - 1e-6 if warm_up_s else -float("inf")
        self.assignment = assignment_of(scenario, setup, configuration)
        self.lanes = Lanes(sumo)
        self.signals = Signals(sumo, self.lanes, configuration, setup, self.is_ballistic)
        self.walkers = Walkers(sumo, self.lanes, self.signals)
        self.register = Register(sumo)
        self.hidden_loss_s: Mapping[int, float] = {}
        """By id: the time loss that SUMO missed."""
        self.stop_losses: Mapping[int, Sequence[tuple[float, float]]] = {}
        """By id: the time of each start and end of a planned stop, and the time lost until then."""
        self.before_reading: Callable[[], None] | None = None
        """Called after each of SUMO's steps, to change the vehicles that it has just made."""
        self._traffic: Traffic | None = None

    @cached_property
    def stop_lines(self) -> StopLines:
        """The links across the signals' stop lines."""
        return StopLines(self.sumo, self.lanes, self.signals)

    @cached_property
    def _stop_lanes(self) -> StopLanes:
        return StopLanes(self.sumo, self.lanes, self.stop_lines)

    @property
    def red_light_runs(self) -> float:
        """NaN, as only the tracks show one."""
        return math.nan

    def begin(self) -> None:
        """Read the vehicles that a saved state has."""
        for name in sorted(self.sumo.vehicle.getIDList()):
            self.register.enter(name)

    def traffic(self) -> Traffic:
        """The vehicles, under the signals that will govern the coming step."""
        if self._traffic is None:
            self.signals.follow(self.now_s)
            self._traffic = self._read_traffic()
        return self._traffic

    def advance(self) -> None:
        """Run SUMO for one step, and read the outcome."""
        self._simulation.step(0.0)
        self.signals.watch(self.now_s)
        self.now_s, self._traffic = self._simulation.getTime(), None
        if self.before_reading is not None:
            self.before_reading()
        self._read_vehicles()
        self.walkers.observe()

    def _read_traffic(self) -> Traffic:
        return self._stop_lanes.traffic(self.now_s, self.step_s, self.signals.timetable)

    def _read_vehicles(self) -> None:
        if departed := self._simulation.getDepartedIDList():
            arrived = self._simulation.getArrivedIDList()
            for name in sorted(departed):
                if name not in arrived or name in self.sumo.vehicle.getIDList():
                    self.register.enter(name)


class TrackedWorld(World):
    """It also reads every vehicle at every step."""

    def __init__(
        self, sumo: Sumo, configuration: Configuration, scenario: Scenario, setup: Setup
    ) -> None:
        super().__init__(sumo, configuration, scenario, setup)
        lanes, occupancy = self.lanes, Occupancy(setup.simulation.occupancy)
        self.tracks = tracks = Tracks(
            sumo, lanes, self.register, self.assignment, self.counts_from_s, occupancy
        )
        self.limits = Limits(sumo, lanes, tracks, self.register)
        stops = Stops(sumo, tracks, self.limits)
        self.routes = Routes(sumo, lanes, self.signals, tracks, self.limits, stops)
        self.leaders = Leaders(sumo, lanes, tracks, has_sublanes(configuration))
        keeps_lanes = not (scenario.has_conflicts or lanes.allows_changes)
        self._observer = Observer(
            sumo, lanes, tracks, self.limits, stops, self.routes, keeps_lanes, self.is_ballistic
        )
        self.hidden_loss_s, self.stop_losses = self.limits.hidden_loss_s, stops.losses
        self.road = RoadReader(sumo, configuration, lanes, tracks)
        self.surroundings = Surroundings(self.road)

    @cached_property
    def approaching(self) -> Approaching:
        """Each vehicle's way from stop line to stop line, once `follow_approaches` is called."""
        return Approaching(self.sumo, self.lanes, self.stop_lines, self.tracks)

    def follow_approaches(self) -> None:
        """Keep `approaching` up to date. Call it before `begin`."""
        self.routes.on_new_lane = self.approaching.enter

    @property
    def red_light_runs(self) -> float:
        """So far."""
        return self.routes.red_light_runs

    def begin(self) -> None:
        self._read_vehicles()

    def _read_traffic(self) -> Traffic:
        return traffic_of(
            self.tracks.rows, self.signals, self.now_s, self.step_s, self.surroundings
        )

    def _read_vehicles(self) -> None:
        self._observer.observe(self.now_s)
        self.leaders.update()
