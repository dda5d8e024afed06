"""The simulated road, as far as the engine has read it."""

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sensing.walkers import Walkers
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.sumo.step_length import is_ballistic
from sumo_mixed.simulation.vehicles.assignment import assignment_of
from sumo_mixed.simulation.vehicles.observation import Observer
from sumo_mixed.simulation.vehicles.occupancy import Occupancy
from sumo_mixed.simulation.vehicles.tracks import Tracks
from sumo_mixed.simulation.vehicles.view import traffic_of
from sumo_mixed.traffic import Traffic


class World:
    """A started SUMO, with its signals, vehicles and walkers."""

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
        occupancy = Occupancy(setup.simulation.occupancy)
        self.tracks = Tracks(sumo, self.lanes, self.assignment, self.counts_from_s, occupancy)
        self.observer = Observer(
            sumo,
            configuration,
            self.lanes,
            self.signals,
            self.tracks,
            scenario.has_conflicts,
            self.is_ballistic,
        )
        self.walkers = Walkers(sumo, self.lanes, self.signals)
        self.observer.observe(self.now_s)

    def traffic(self) -> Traffic:
        """The vehicles, under the signals that will govern the coming step."""
        self.signals.follow(self.now_s)
        return traffic_of(self.tracks.rows, self.signals, self.now_s, self.step_s)

    def advance(self) -> None:
        """Run SUMO for one step, and read the outcome."""
        self._simulation.step(0.0)
        self.signals.watch(self.now_s)
        self.now_s = self._simulation.getTime()
        self.observer.observe(self.now_s)
        self.walkers.observe()
