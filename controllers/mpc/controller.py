"""The `mpc` driver: a roadside controller that plans whole streams and commands their CAVs."""

import math
from importlib import import_module

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, PerVehicle
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm
from sumo_mixed.traffic import YELLOW, Traffic

from ..following import Following, following_modes, following_speeds
from ..recent_speed import RecentSpeed
from .allocation import Planner, Situation
from .big_m import gurobi_environment, is_size_limited, size_limit_error
from .prediction import close_following_accel
from .problem import Stream
from .settings import MpcSettings
from .streams import find_streams, vehicles_ahead

SUMO_CAR = Idm(headway_s=1.0, min_gap_m=2.5, accel_m_s2=2.6, decel_m_s2=4.5)
"""Stands for the humans of a network that does not describe them."""

_UNCONTROLLED, _PLANNED, _FAILED, _LEFT = range(4)


class Mpc:
    """A roadside controller predicts every vehicle in a lane, and plans the CAVs among them.

    Minimises (23) for every vehicle of a stream, by commanding the CAVs among them.
    """

    display_name = "MPC"
    centralized = True

    def __init__(self, settings: MpcSettings) -> None:
        self._settings = settings
        self._fallback = Following()
        self._state = PerVehicle(_UNCONTROLLED)
        self._accel_m_s2 = PerVehicle(0.0)
        self._floor_m_s = PerVehicle(0.0)
        self._passed_at_s = PerVehicle(np.inf)
        self._next_update_s = -math.inf
        self._recent = RecentSpeed(settings.recent) if settings.desired_speed == "recent" else None

    def start(self, road: Road) -> None:
        """Take the control zone and the humans' model from the road."""
        if road.loop_length_m is not None:
            raise InputError("it plans a stream from its first vehicle, and a closed road has none")
        if road.step_s > self._settings.update_s + 1e-9:
            raise InputError(
                f"mpc.update_s = {self._settings.update_s:g} is shorter than the simulation's "
                f"step; make it {road.step_s:g} or more"
            )
        spans_cycles = bool(road.junctions) and self._settings.horizon == "varying"
        if (
            self._settings.solver == "gurobi"
            and spans_cycles
            and is_size_limited(gurobi_environment())
        ):
            raise size_limit_error("thousands of variables to plan over a signal's cycle")
        self._road, self._advises = road, road.authority == "advise"
        human = road.human_model if isinstance(road.human_model, Idm) else SUMO_CAR
        self._planner = Planner(self._settings, human)
        for library in ("piqp", "scipy.sparse"):  # or the first update would pay for them
            import_module(library)

    def drive(self, traffic: Traffic) -> Commands:
        """Plan when an update is due, and hold each CAV's first acceleration until the next."""
        failures, updated = 0, False
        if traffic.time_s >= self._next_update_s - 1e-6:
            self._next_update_s = traffic.time_s + self._settings.update_s
            updated, failures = self._update(traffic)
        rows = traffic.cavs
        state = self._state[traffic.id[rows]]
        is_commanded = state == _PLANNED if self._advises else state != _UNCONTROLLED
        rows, state = rows[is_commanded], state[is_commanded]
        ids, speed = traffic.id[rows], traffic.speed_m_s[rows]
        wanted = speed + self._accel_m_s2[ids] * traffic.step_s
        floor = np.minimum(self._floor_m_s[ids], speed + self._planner.accel_m_s2 * traffic.step_s)
        wanted = np.maximum(wanted, floor)
        if (has_left := state == _LEFT).any():
            wanted[has_left] = self._close_following_speeds(traffic, rows[has_left])
        if (has_failed := state == _FAILED).any():
            wanted[has_failed] = following_speeds(traffic, rows[has_failed], self._fallback)
        modes = np.where(state == _PLANNED, Mode.PLANNED.value, following_modes(traffic, rows))
        return Commands(rows, wanted, modes, updated, failures)

    def _close_following_speeds(self, traffic: Traffic, rows: Ints) -> Floats:
        speed, leader_accel = traffic.speed_m_s[rows], traffic.accel_m_s2[traffic.leader[rows]]
        return speed + traffic.step_s * close_following_accel(
            speed,
            traffic.speed_limit_m_s[rows],
            self._headways_s(traffic, rows),
            traffic.gap_m[rows],
            traffic.leader_speed_m_s[rows],
            leader_accel,
            self._planner.close_law(traffic.step_s),
        )

    def _headways_s(self, traffic: Traffic, rows: Ints) -> Floats:
        settings = self._settings
        if self._advises:  # SUMO holds every vehicle to its own headway
            return np.full(len(rows), settings.human_headway_s)
        short_s = settings.behind_cav_headway_s, settings.behind_human_headway_s
        of_cav_s = np.where(traffic.leader_is_cav[rows], *short_s)
        return np.where(traffic.is_cav[rows], of_cav_s, settings.human_headway_s)

    def _is_inside(self, traffic: Traffic) -> Bools:
        """Which vehicles the roadside knows to be in a control zone."""
        if (zone := self._road.control_zone_m) is not None:
            return (
                traffic.connected & (traffic.position_m >= zone[0]) & (traffic.position_m < zone[1])
            )
        if self._road.junctions:
            return traffic.connected & (traffic.stop_distance_m <= self._settings.range_m)
        return traffic.connected

    def _update(self, traffic: Traffic) -> tuple[bool, int]:
        """Plan every stream. Returns whether there was any, and how many failed."""
        if self._recent is not None:
            desired_m_s = traffic.speed_limit_m_s.copy()
            desired_m_s[traffic.cavs] = self._recent.of(traffic, traffic.cavs)
            traffic = traffic.altered(speed_limit_m_s=desired_m_s)
        is_inside = self._is_inside(traffic)
        is_controlled = is_inside & traffic.is_cav & ~traffic.must_change_lane
        if self._advises:
            # SUMO decides who stops for a yellow, and moves a queue better than advice would.
            is_controlled &= traffic.light != YELLOW
            is_controlled &= traffic.speed_m_s > self._settings.min_advice_m_s / 2
        was_controlled = self._state[traffic.id] != _UNCONTROLLED
        self._state[traffic.id] = np.where(was_controlled, _LEFT, _UNCONTROLLED)
        streams = find_streams(traffic, is_inside, is_controlled)
        failures = sum(not self._plan(traffic, rows, is_controlled) for rows in streams)
        return bool(streams), failures

    def _plan(self, traffic: Traffic, rows: Ints, is_controlled: Bools) -> bool:
        """Plan one stream, and return whether that worked."""
        ahead = vehicles_ahead(traffic, int(rows[0]))
        everyone, now_s = np.concatenate([ahead, rows]), traffic.time_s
        line_m = traffic.stop_distance_m[everyone]
        # A vehicle ahead that is further from its stop line has passed this one.
        line_m[: len(ahead)][line_m[: len(ahead)] > line_m[len(ahead)]] = -1.0
        vehicles = Stream(
            np.append(traffic.is_cav[ahead], is_controlled[rows]),
            traffic.speed_m_s[everyone],
            np.maximum(traffic.speed_limit_m_s[everyone], 0.1),
            traffic.gap_m[everyone],
            self._headways_s(traffic, everyone),
            line_m,
        )
        windows = traffic.windows(rows[:1])
        greens_s = np.column_stack([windows.green_start_s[0], windows.green_end_s[0]]) - now_s
        situation = Situation(
            vehicles,
            len(ahead),
            traffic.accel_m_s2[everyone],
            greens_s,
            self._passed_at_s[traffic.id[everyone]] - now_s,
        )
        decision = self._planner.decide(situation)
        self._passed_at_s[traffic.id[rows]] = now_s + decision.passed_by_s
        cavs, accel = rows[is_controlled[rows]], decision.accel_m_s2[is_controlled[rows]]
        self._accel_m_s2[traffic.id[cavs]] = np.nan_to_num(accel)
        self._state[traffic.id[cavs]] = np.where(np.isnan(accel), _FAILED, _PLANNED)
        # A plan may wait far from the line for a run-up. That would block the junctions and lanes
        # behind, and hide the CAV from the detectors of a signal that is waiting for it.
        may_wait = not self._advises and np.isinf(windows.firm_until_s[0])
        has_floor = not may_wait and np.isfinite(line_m[len(ahead)])
        floor = np.minimum(self._settings.min_advice_m_s, traffic.speed_limit_m_s[cavs])
        self._floor_m_s[traffic.id[cavs]] = floor if has_floor else 0.0
        return not np.isnan(accel).any()
