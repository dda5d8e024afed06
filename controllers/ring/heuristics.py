"""The two controllers of Stern et al.'s field experiment, as Zheng et al. compare with them.

Each chooses a speed from what the AV senses itself, and a proportional law tracks that speed.
"""

from collections import deque
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.control import Commands, Road
from sumo_mixed.limits import Limits
from sumo_mixed.models.ring import steady_speed
from sumo_mixed.settings import NonNegative, Positive, Range
from sumo_mixed.traffic import Traffic

from ..recent_speed import RecentSpeed, RecentTraffic
from .road import require_ring


class Tracking(Limits):
    """The lower-level controller of Section VI-D."""

    tracking_gain_per_s: Annotated[Positive, Range(0.2, 2)] = 0.6

    def track(self, traffic: Traffic, rows: Ints, speed_m_s: Floats) -> Commands:
        """Commands that approach these speeds."""
        accel = self.tracking_gain_per_s * (speed_m_s - traffic.speed_m_s[rows])
        return Commands(rows, self.speeds(traffic, rows, accel))


def _ramp(value: Floats, start: Floats | float, end: Floats | float) -> Floats:
    """0 up to `start`, 1 from `end`, and linear between."""
    share: Floats = np.minimum(np.maximum((value - start) / (end - start), 0.0), 1.0)
    return share


class FollowerStopperSettings(Tracking):
    """Three gaps: the AV stops at the first, follows at the second and is free at the third."""

    target_speed_m_s: Positive | None = None
    """None takes the speed of evenly spaced humans on a ring, and `recent` on an open road."""
    recent: RecentTraffic = RecentTraffic()
    gaps_m: tuple[Positive, Positive, Positive] = (9.5, 10.75, 11.0)
    """The gaps at which it stops, follows its leader, and is free."""
    decels_m_s2: tuple[Positive, Positive, Positive] = (1.5, 1.0, 0.5)
    """Each gap grows by the distance that sheds the closing speed at this rate."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (np.diff(self.gaps_m) <= 0).any() or (np.diff(self.decels_m_s2) > 0).any():
            raise ValueError("list gaps_m in rising order and decels_m_s2 in falling order")
        return self


class FollowerStopper:
    """A CAV holds a target speed wherever that is safe, so its gap absorbs a wave."""

    display_name = "FollowerStopper"

    def __init__(self, settings: FollowerStopperSettings) -> None:
        self._settings = settings
        self._gaps_m, self._decels = np.array([settings.gaps_m, settings.decels_m_s2])[:, :, None]

    def start(self, road: Road) -> None:
        self._target_m_s = self._settings.target_speed_m_s
        self._recent = RecentSpeed(self._settings.recent)
        if self._target_m_s is None and road.loop_length_m is not None:
            human, _, mean_gap_m = require_ring(road)
            self._target_m_s = steady_speed(human, mean_gap_m)

    def drive(self, traffic: Traffic) -> Commands:
        rows = traffic.cavs
        target = self._recent.of(traffic, rows) if self._target_m_s is None else self._target_m_s
        gap, leader_speed = traffic.gap_m[rows], traffic.leader_speed_m_s[rows]
        closing = np.maximum(traffic.speed_m_s[rows] - leader_speed, 0.0)
        stop_m, follow_m, free_m = self._gaps_m + closing**2 / (2 * self._decels)
        following = np.minimum(leader_speed, target)
        speed = following * _ramp(gap, stop_m, follow_m)
        speed += (target - following) * _ramp(gap, follow_m, free_m)
        return self._settings.track(traffic, rows, speed)


class PiSaturationSettings(Tracking):
    """The AV aims for its own recent mean speed, and a little more when its gap is long."""

    window_s: Annotated[Positive, Range(5, 60)] = 26.0
    """On a ring, its mean speed is over this time."""
    recent: RecentTraffic = RecentTraffic()
    """On an open road this replaces its own mean, with which it would fall ever further behind."""
    catch_up_m_s: Annotated[NonNegative, Range(0, 3)] = 1.0
    """The extra speed at a long gap."""
    short_gap_m: NonNegative = 7.0
    """Catching up starts here."""
    long_gap_m: Positive = 30.0
    """It is at its fastest from here."""
    safe_gap_m: NonNegative = 4.0
    """Below this the AV takes its leader's speed."""
    safe_time_s: NonNegative = 2.0
    """The safe gap is at least this times the speed at which the leader pulls away."""
    blend_m: Positive = 2.0
    """Over this much more gap, the leader's speed gives way to the target."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.long_gap_m <= self.short_gap_m:
            raise ValueError("long_gap_m must exceed short_gap_m; raise it")
        return self


class PiSaturation:
    """A CAV holds a recent mean speed, and a little more if its gap is long."""

    display_name = "PI with saturation"

    def __init__(self, settings: PiSaturationSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._window = max(round(self._settings.window_s / road.step_s), 1)
        self._history: deque[Floats] = deque()
        self._recent = None if road.loop_length_m else RecentSpeed(self._settings.recent)
        self._command_m_s = PerVehicle()

    def _mean_speed(self, speed: Floats) -> Floats:
        self._total: Floats = self._total + speed if self._history else speed
        self._history.append(speed)
        if len(self._history) > self._window:
            self._total = self._total - self._history.popleft()
        return self._total / len(self._history)

    def drive(self, traffic: Traffic) -> Commands:
        settings, rows = self._settings, traffic.cavs
        ids, gap, speed = traffic.id[rows], traffic.gap_m[rows], traffic.speed_m_s[rows]
        leader_speed, before = traffic.leader_speed_m_s[rows], self._command_m_s[ids]
        catch_up = settings.catch_up_m_s * _ramp(gap, settings.short_gap_m, settings.long_gap_m)
        if self._recent is None:
            target = self._mean_speed(speed) + catch_up
        else:
            limit = traffic.speed_limit_m_s[rows]
            target = np.minimum(self._recent.of(traffic, rows) + catch_up, limit)
        safe_m = np.maximum(settings.safe_time_s * (leader_speed - speed), settings.safe_gap_m)
        freedom = _ramp(gap, safe_m, safe_m + settings.blend_m)
        wanted = leader_speed + freedom * (target - leader_speed)
        command = wanted + freedom / 2 * (np.where(np.isnan(before), speed, before) - wanted)
        self._command_m_s[ids] = command
        return settings.track(traffic, rows, command)
