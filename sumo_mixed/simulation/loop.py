"""One step of a run: observe, decide, guard, apply, step."""

from dataclasses import dataclass, field

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, PerVehicle
from sumo_mixed.compilation import clock
from sumo_mixed.control import Authority, Commands, Driver, Road, SignalController
from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.settings import GuardSettings, SimulationSettings, V2xSettings
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Backend, Sumo
from sumo_mixed.simulation.sumo.gui import Painter
from sumo_mixed.simulation.sumo.spelling import parse_flag
from sumo_mixed.simulation.vehicles.actuation import Actuator, unpack
from sumo_mixed.simulation.vehicles.assignment import cav_test
from sumo_mixed.simulation.vehicles.crossings import Crossings
from sumo_mixed.simulation.vehicles.guard import guard_speeds
from sumo_mixed.simulation.vehicles.observation import Observer
from sumo_mixed.traffic import Traffic

OVERRULED_M_S2 = 0.1
"""A command counts as overruled when the acceleration differs from it by more than this."""


@dataclass(frozen=True)
class Setup:
    """Everything about a run but its scenario."""

    seed: int
    penetration: float = 0.0
    driver: Driver | None = None
    signal: SignalController | None = None
    simulation: SimulationSettings = field(default_factory=SimulationSettings)
    guard: GuardSettings = field(default_factory=GuardSettings)
    v2x: V2xSettings = field(default_factory=V2xSettings)
    backend: Backend = "libsumo"
    gui: bool = False
    trajectories: bool = False

    @property
    def controllers(self) -> list[object]:
        """The driver and the signal controller, each once."""
        both = {id(each): each for each in (self.driver, self.signal) if each is not None}
        return list(both.values())


class Loop:
    """Holds a started simulation and advances it a step at a time."""

    def __init__(self, sumo: Sumo, scenario: Scenario, setup: Setup) -> None:
        self._sumo, self._scenario, self._setup = sumo, scenario, setup
        self.now_s: float = sumo.simulation.getTime()
        self._lanes = Lanes(sumo)
        self.signals = Signals(sumo, self._lanes)
        self.is_cav: dict[str, bool] = {}
        self._cav_test = cav_test(sumo, scenario.cavs, setup.seed, setup.penetration)
        self._is_ballistic = parse_flag(sumo.simulation.getOption("step-method.ballistic"))
        keeps_lanes = not (
            scenario.has_conflicts or self._lanes.allows_changes or self._is_ballistic
        )
        self.observer = Observer(sumo, self._lanes, self.signals, self.classify, keeps_lanes)
        self.meter = Meter(
            setup.simulation,
            self.signals.junction_of,
            self.observer.fuel_mg_s,
            setup.trajectories or scenario.measure is not None,
        )
        self._actuator = Actuator(sumo)
        self._crossings = None if scenario.has_conflicts else Crossings(sumo, self.signals)
        self._painter = Painter(sumo, scenario) if setup.gui else None
        channel_rng, *rngs = np.random.default_rng(setup.seed).spawn(5)
        self._channel = None if setup.v2x.is_perfect else Channel(setup.v2x, channel_rng)
        self._requested_m_s = PerVehicle()
        self.safety_interventions = self.solver_failures = 0
        self.updates, self.decision_s, self.longest_decision_s = 0, 0.0, 0.0
        self._authority: Authority = "advise" if scenario.has_conflicts else "drive"
        if setup.simulation.authority != "auto":
            self._authority = setup.simulation.authority
        if setup.signal is not None and not any(len(j.stages) for j in self.signals.junctions):
            raise InputError(
                "it times signals, and this network has none with a cyclic program; "
                "add '+none' to use its driver alone"
            )
        everyone = [scenario.humans, scenario.script, *setup.controllers]
        for controller, rng in zip(everyone, rngs, strict=False):
            if controller is not None and hasattr(controller, "start"):
                controller.start(self._road(rng))

    def _road(self, rng: np.random.Generator) -> Road:
        scenario = self._scenario
        return Road(
            self._sumo.simulation.getDeltaT(),
            self._authority,
            tuple(self.signals.junctions),
            rng,
            scenario.human_model,
            scenario.control_zone_m,
            scenario.loop_length_m,
            scenario.loop_vehicles,
            scenario.loop_free_m,
        )

    def classify(self, name: str) -> bool:
        """Whether a loaded vehicle is a CAV; the answer is kept for the trip table."""
        if name not in self.is_cav:
            self.is_cav[name] = self._cav_test(name)
        return self.is_cav[name]

    def observe(self) -> Traffic:
        """Read and measure the outcome of the latest step."""
        self.signals.follow(self.now_s)
        traffic = self.observer.observe(self.now_s)
        self.meter.observe(traffic)
        if self._setup.driver is not None:
            missed = np.abs(self._requested_m_s[traffic.id] - traffic.speed_m_s)
            overruled = np.count_nonzero(missed > OVERRULED_M_S2 * traffic.step_s)
            self.safety_interventions += int(overruled)
        return traffic

    def step(self) -> None:
        """Let the controllers act on the traffic, and advance SUMO."""
        traffic = self.observe()
        self._thinking_s, self._has_updated = 0.0, False
        if self._channel is not None:
            self._channel.transmit(traffic)
        if self._setup.signal is not None:
            traffic = self._time_signals(self._setup.signal, traffic)
        if len(traffic):
            self._drive(traffic)
        if self._has_updated:
            self.updates += 1
            self.decision_s += self._thinking_s
            self.longest_decision_s = max(self.longest_decision_s, self._thinking_s)
        self._sumo.simulationStep()
        self.now_s = self._sumo.simulation.getTime()

    def _time_signals(self, controller: SignalController, traffic: Traffic) -> Traffic:
        signals = self.signals
        view = traffic if self._channel is None else self._channel.at_roadside(traffic)
        for junction in signals.junctions:
            if not junction.stages:
                continue
            started = clock()
            timing = controller.retime(junction, view)
            self._thinking_s += clock() - started
            if timing is not None:
                self._has_updated = True
                signals.adopt(junction.index, timing, self.now_s)
        signals.run_plans(self.now_s)
        if signals.timetable is traffic.timetable:
            return traffic
        return traffic.altered(
            timetable=signals.timetable,
            light=signals.light[traffic.movement],
            must_yield=signals.must_yield[traffic.movement],
        )

    def _ask(self, driver: Driver, traffic: Traffic) -> tuple[Ints, Floats, Ints]:
        """The method's commands, as they reach the vehicles."""
        centralized = getattr(driver, "centralized", False)
        view = traffic
        if self._channel is not None:
            view = (self._channel.at_roadside if centralized else self._channel.on_board)(traffic)
        started = clock()
        commands = driver.drive(view)
        self._thinking_s += clock() - started
        if commands is None:
            commands = Commands(np.zeros(0, dtype=np.int64), 0.0, updated=False)
        rows, speed = unpack(commands, traffic, cavs_only=True)
        self._has_updated |= commands.updated
        self.solver_failures += commands.solver_failures
        mode = np.empty(len(rows), dtype=np.int64)
        mode[:] = commands.mode
        if centralized and view is not traffic:
            # The roadside's idea of the speed is stale, so the vehicle applies the change.
            speed += (traffic.speed_m_s - view.speed_m_s)[rows]
            reached = view.connected[rows]
            return rows[reached], speed[reached], mode[reached]
        return rows, speed, mode

    def _drive(self, traffic: Traffic) -> None:
        driver, scenario = self._setup.driver, self._scenario
        wanted = np.full(len(traffic), np.nan)
        mode = np.zeros(len(traffic), dtype=np.int64)
        if driver is not None or scenario.humans is not None or scenario.script is not None:
            by_method = np.zeros(len(traffic), dtype=bool)
            if scenario.humans is not None:
                self._overlay(scenario.humans, traffic, wanted)
                if hasattr(driver, "device"):  # it acts only on a vehicle that SUMO drives
                    wanted[traffic.is_cav] = np.nan
            if driver is not None:
                rows, speed, mode_of_rows = self._ask(driver, traffic)
                wanted[rows], mode[rows], by_method[rows] = speed, mode_of_rows, True
            if scenario.script is not None:
                by_method[self._overlay(scenario.script, traffic, wanted)] = False
            wanted = np.maximum(wanted, 0.0)
            self._requested_m_s[traffic.id] = np.where(by_method, wanted, np.nan)
            self._apply(traffic, wanted, by_method)
        self.meter.note_commands(traffic, wanted, mode)
        if self._painter is not None:
            self._painter.paint(self.observer.names, traffic, mode)

    @staticmethod
    def _overlay(driver: Driver, traffic: Traffic, wanted: Floats) -> Ints:
        commands = driver.drive(traffic)
        if commands is None:
            return np.zeros(0, dtype=np.int64)
        rows, speed = unpack(commands, traffic, cavs_only=False)
        wanted[rows] = speed
        return rows

    def _apply(self, traffic: Traffic, wanted: Floats, by_method: Bools) -> None:
        exact = ~np.isnan(wanted)
        if self._scenario.has_conflicts:
            # A command would override the braking by which SUMO finds a gap, and two such
            # vehicles block each other for good.
            wanted = np.where(by_method & traffic.must_change_lane, np.nan, wanted)
        if self._authority == "advise":
            exact &= ~by_method
        elif self._scenario.has_conflicts:
            exact &= self._is_on_open_road(traffic)
        speed, rows = wanted, exact.nonzero()[0]
        if self._authority == "advise" or self._scenario.has_conflicts:
            # Those behind count on no more than the comfortable braking of the vehicle's type.
            gentle = traffic.speed_m_s - self.observer.decel_m_s2 * traffic.step_s
            speed = np.where(exact, wanted, np.maximum(wanted, gentle))
        if len(rows) and self._setup.guard.enabled:
            speed, asked, limits = speed.copy(), wanted[rows], self._setup.guard
            if self._crossings is not None:
                asked = self._crossings.hold_back(traffic, rows, asked, limits)
            speed[rows] = guard_speeds(traffic, rows, asked, limits, self._is_ballistic)
        self._actuator.apply(self.observer, traffic.id, speed, exact)

    def _is_on_open_road(self, traffic: Traffic) -> Bools:
        """The guard knows leaders and signals; wherever more matters, SUMO's checks stay on."""
        to_lane_end_m = self.observer.lane_length_m[traffic.lane] - self.observer.lane_position_m
        speed = traffic.speed_m_s + self._setup.guard.max_accel_m_s2 * traffic.step_s
        braking_m = speed * (speed / (2 * self._setup.guard.decel_m_s2) + 2.0) + 10.0
        is_open: Bools = (to_lane_end_m > braking_m) & ~traffic.must_change_lane
        return is_open
