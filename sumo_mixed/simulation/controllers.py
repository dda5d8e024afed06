"""Asks the controllers what they want: the method's, and the network's own."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, changed
from sumo_mixed.compilation import clock, compiled
from sumo_mixed.control import Commands, Driver, SignalController
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sight import Ending, Learner, Sight
from sumo_mixed.simulation.vehicles.actuation import unpack
from sumo_mixed.simulation.vehicles.authority import Wishes
from sumo_mixed.simulation.vehicles.overruling import Overruling
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import World
from sumo_mixed.traffic import Traffic

_NO_COMMANDS = Commands(np.zeros(0, dtype=np.int64), 0.0, updated=False)


class Controllers:
    """Shows each controller what it may see, and keeps the score of the method's."""

    def __init__(self, world: World, scenario: Scenario, setup: Setup, views: Views) -> None:
        self._driver, self._signal = setup.driver, setup.signal
        self._humans, self._script = scenario.humans, scenario.script
        self._signals, self._walkers, self._views = world.signals, world.walkers, views
        self._world, self._tracks = world, world.tracks
        self._learners = [each for each in setup.controllers if isinstance(each, Learner)]
        self._overruling = Overruling(world.tracks, setup)
        self._solver_failures = self._updates = 0
        self._thinking_s = self._total_s = self._longest_s = 0.0
        self._has_updated = False

    def decide(self, traffic: Traffic) -> tuple[Traffic, Wishes]:
        """Set the signals, and then ask the drivers. Returns the traffic under the new signals."""
        self.count_overruled(traffic)
        self._thinking_s, self._has_updated = 0.0, False
        self._views.observe(traffic)
        if self._signal is not None:
            traffic = self._time_signals(self._signal, traffic)
        if self._learners and id(self._driver) != id(self._signal):
            self._show(self._driver, traffic)
        wishes = self._ask_drivers(traffic)
        if self._has_updated:
            self._updates += 1
            self._total_s += self._thinking_s
            self._longest_s = max(self._longest_s, self._thinking_s)
        return traffic, wishes

    def show_the_end(self, ending: Ending) -> None:
        """Let a learner see what its last actions led to."""
        if not self._learners:
            return
        traffic = self._world.traffic()
        self._views.observe(traffic)
        for learner in self._learners:
            self._show(learner, traffic, ending)

    def _show(self, controller: object, traffic: Traffic, ending: Ending | None = None) -> None:
        if isinstance(controller, Learner):
            started = clock()
            controller.look(Sight(self._world, traffic, self._views, ending))
            self._thinking_s += clock() - started

    def count_overruled(self, traffic: Traffic) -> None:
        """Compare the latest step with what the method had asked for."""
        if self._driver is not None:
            self._overruling.count(traffic.step_s)

    def columns(self) -> dict[str, float]:
        """The controllers' part of runs.csv."""
        return {
            **self._overruling.columns(),
            "solver_failures": self._solver_failures,
            "updates": self._updates,
            "decision_ms_mean": 1000 * self._total_s / max(self._updates, 1),
            "decision_ms_max": 1000 * self._longest_s,
            **self._views.columns(),
        }

    def _time_signals(self, controller: SignalController, traffic: Traffic) -> Traffic:
        signals, views = self._signals, self._views
        signals.call(self._walkers.new_calls(traffic.time_s, counts_people=views.sees_all))
        if not views.sees_all:
            signals.blind(views.blind_junctions(), traffic.time_s)
        if self._learners:
            self._show(controller, traffic)
        view = views.at_roadside(traffic)
        junctions = signals.on_offer
        started = clock()
        if hasattr(controller, "retime_all"):
            answers = controller.retime_all(junctions, view)
        else:
            answers = {junction.index: controller.retime(junction, view) for junction in junctions}
        self._thinking_s += clock() - started
        for junction, answer in answers.items():
            if answer is not None:
                self._has_updated = True
                signals.adopt(junction, answer, traffic.time_s)
        signals.run_plans(traffic if views.sees_all else view)
        if signals.timetable is traffic.timetable:
            return traffic
        light, must_yield = signals.light[traffic.movement], signals.must_yield[traffic.movement]
        light.flags.writeable = must_yield.flags.writeable = False
        return changed(traffic, timetable=signals.timetable, light=light, must_yield=must_yield)

    def _ask_drivers(self, traffic: Traffic) -> Wishes:
        wanted, mode, by_method = wishes = Wishes.none(len(traffic))
        if not len(traffic):
            return wishes
        if self._humans is not None:
            _overlay(self._humans, traffic, wanted)
            if hasattr(self._driver, "device"):  # it acts only on a vehicle that SUMO drives
                wanted[traffic.is_cav] = np.nan
        if self._driver is not None:
            rows, speed, mode_of_rows = self._ask_method(self._driver, traffic)
            wanted[rows], mode[rows], by_method[rows] = speed, mode_of_rows, True
        if self._script is not None:
            by_method[_overlay(self._script, traffic, wanted)] = False
        _note(self._tracks.rows, wanted, by_method)
        return wishes

    def _ask_method(self, driver: Driver, traffic: Traffic) -> tuple[Ints, Floats, Ints]:
        """The method's commands, as they reach the vehicles."""
        centralized = getattr(driver, "centralized", False)
        view, true_rows = self._views.for_driver(traffic, centralized)
        started = clock()
        commands = driver.drive(view) if len(view) else None
        self._thinking_s += clock() - started
        if commands is None:
            commands = _NO_COMMANDS
        rows, speed = unpack(commands, view, cavs_only=True)
        self._has_updated |= commands.updated
        self._solver_failures += commands.solver_failures
        mode = np.empty(len(rows), dtype=np.int64)
        mode[:] = commands.mode
        shown, rows = rows, rows if true_rows is None else true_rows[rows]
        if centralized and view is not traffic:
            # The roadside may still count on a vehicle that has left the road.
            reached = view.connected[shown] & (rows >= 0)
            shown, rows, speed, mode = shown[reached], rows[reached], speed[reached], mode[reached]
            # Its idea of the speed is stale, so the vehicle applies the change.
            speed += traffic.speed_m_s[rows] - view.speed_m_s[shown]
        return rows, speed, mode


def _overlay(driver: Driver, traffic: Traffic, wanted: Floats) -> Ints:
    commands = driver.drive(traffic)
    rows, speed = unpack(_NO_COMMANDS if commands is None else commands, traffic, cavs_only=False)
    wanted[rows] = speed
    return rows


@compiled
def _note(tracks: Records, wanted: Floats, by_method: Bools) -> None:
    for row, own in enumerate(tracks):
        if wanted[row] < 0:  # nobody reverses
            wanted[row] = 0.0
        own["requested_m_s"] = wanted[row] if by_method[row] else np.nan
