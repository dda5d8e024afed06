"""Asks the controllers what they want: the method's, and the network's own."""

import numpy as np

from sumo_mixed.arrays import changed
from sumo_mixed.compilation import clock
from sumo_mixed.simulation.measures.incidents import Effort
from sumo_mixed.simulation.method import Controller, Roles
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.sight import Ending, Sight
from sumo_mixed.simulation.vehicles.commands import (
    NO_COMMANDS,
    Given,
    give,
    listed,
    uncommanded,
    unpack,
)
from sumo_mixed.simulation.vehicles.cruise_control import CruiseControl
from sumo_mixed.simulation.vehicles.response import Response
from sumo_mixed.simulation.vehicles.speed_signs import SpeedSigns
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import World
from sumo_mixed.traffic import Traffic


class Controllers:
    """Shows each controller what it may see, and times the method's."""

    def __init__(
        self,
        world: World,
        roles: Roles,
        views: Views,
        effort: Effort,
        response: Response | None = None,
        cruise: CruiseControl | None = None,
        signs: SpeedSigns | None = None,
    ) -> None:
        self._world, self._roles, self._views, self._effort = world, roles, views, effort
        self._response, self._cruise, self._signs = response, cruise, signs
        self._signals, self._has_drivers = world.signals, roles.has_drivers or cruise is not None

    def decide(self, traffic: Traffic) -> tuple[Traffic, Records]:
        """Set the signals and the speed limits, and then ask the drivers.

        Returns the traffic under the new signals, and with drivers a `COMMAND` for each row.
        """
        driver, signal = self._roles.driver, self._roles.signal
        self._views.observe(traffic)
        if signal is not None:
            traffic = self._time_signals(signal, traffic)
        if self._signs is not None:
            self._post_limits(self._signs, traffic)
        if driver is not None and driver is not signal:
            self._show(driver, traffic)
        return traffic, self._ask_drivers(traffic) if self._has_drivers else NO_COMMANDS

    def show_the_end(self, ending: Ending) -> None:
        """Let a learner see what its last actions led to."""
        if learners := [each for each in self._roles.of_method if each.look]:
            self._views.observe(traffic := self._world.traffic())
            for learner in learners:
                self._show(learner, traffic, ending)

    def _show(self, controller: Controller, traffic: Traffic, ending: Ending | None = None) -> None:
        if controller.look is not None:
            started = clock()
            controller.look(Sight(self._world, traffic, self._views, ending))
            self._effort.thinking_s += clock() - started

    def _time_signals(self, controller: Controller, traffic: Traffic) -> Traffic:
        signals, views, now_s = self._signals, self._views, traffic.time_s
        signals.call(self._world.walkers.new_calls(now_s, counts_people=views.sees_all))
        if not views.sees_all:
            signals.blind(views.blind_junctions(), now_s)
        self._show(controller, traffic)
        view, junctions = views.at_roadside(traffic), signals.on_offer
        assert controller.retime is not None
        started = clock()
        answers = controller.retime(junctions, view)
        self._effort.thinking_s += clock() - started
        for junction, answer in answers.items():
            if answer is not None:
                self._effort.has_updated = True
                signals.adopt(junction, answer, now_s)
        signals.run_plans(traffic if views.sees_all else view)
        if (timetable := signals.timetable) is traffic.timetable:
            return traffic
        light, must_yield = signals.light[traffic.movement], signals.must_yield[traffic.movement]
        light.flags.writeable = must_yield.flags.writeable = False
        return changed(traffic, timetable=timetable, light=light, must_yield=must_yield)

    def _post_limits(self, signs: SpeedSigns, traffic: Traffic) -> None:
        controller, view = self._roles.limits, self._views.at_roadside(traffic)
        assert controller is not None and controller.post_limits is not None
        started = clock()
        limits = controller.post_limits(view)
        self._effort.thinking_s += clock() - started
        if limits is not None:
            self._effort.has_updated = True
            signs.post(limits)
        signs.apply()

    def _ask_drivers(self, traffic: Traffic) -> Records:
        roles, asked = self._roles, uncommanded(len(traffic))
        if not len(asked):
            return asked
        if roles.humans is not None:
            give(asked, _of_network(roles.humans, traffic))
            if roles.device is not None:  # it acts only on a vehicle that SUMO drives
                asked[traffic.is_cav] = uncommanded(1)
        if roles.driver is not None:
            given = self._of_method(roles.driver, traffic)
            give(asked, self._response.answer(traffic, given) if self._response else given)
        if roles.script is not None:
            give(asked, _of_network(roles.script, traffic))
        if self._cruise is not None:
            self._cruise.cap(asked)
        return asked

    def _of_method(self, driver: Controller, traffic: Traffic) -> Given:
        """The method's commands, as they reach the vehicles."""
        effort, is_centralized = self._effort, driver.needs.is_centralized
        view, true_rows = self._views.for_driver(traffic, is_centralized)
        assert driver.drive is not None
        started = clock()
        answer = driver.drive(view) if len(view) else None
        effort.thinking_s += clock() - started
        given = unpack(parts := listed(answer), view, by_method=True)
        for commands in parts:
            effort.has_updated |= commands.updated
            effort.solver_failures += commands.solver_failures
        if true_rows is None and not self._views.has_noise:
            return given
        is_remote = is_centralized and true_rows is not None
        true_rows = np.arange(len(view)) if true_rows is None else true_rows
        if is_remote:
            # The roadside may still count on a vehicle that has left the road.
            given = given.only(lambda rows: view.connected[rows] & (true_rows[rows] >= 0))
        shown, records, steered, lane_change = given
        rows = true_rows[shown]
        if is_remote or self._views.has_noise:
            # The driver's idea of the speed is stale or wrong, so the vehicle applies the change.
            is_stop = (records["speed_m_s"] <= 0) & self._views.has_noise
            records["speed_m_s"] += (traffic.speed_m_s[rows] - view.speed_m_s[shown]) * ~is_stop
        return Given(rows, records, true_rows[steered], lane_change)


def _of_network(driver: Controller, traffic: Traffic) -> Given:
    return unpack(listed(driver.drive and driver.drive(traffic)), traffic, by_method=False)
