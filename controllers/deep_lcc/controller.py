"""The `deep-lcc` driver."""

from collections import deque

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.errors import InputError, warn
from sumo_mixed.traffic import Traffic

from .problem import Problem, Record
from .settings import DeepLccSettings

_STEADY_M_S = 3.0
"""Beyond this from its mean, a head's speed no longer gives data about one steady state."""
_CALMING_PER_S = 1.0
"""Without this pull to the steady speed, the excitation would start a wave on an unstable ring."""
_LOST = 2.0
"""From this many times the longest gap, the data say nothing, and the plain law takes over."""
_DATA_WEIGHT, _RING_DATA_WEIGHT = 100.0, 1.0


def _steady(speed_m_s: float, settings: DeepLccSettings) -> tuple[float, float]:
    spacing = settings.spacing
    return speed_m_s, float(spacing.equilibrium_gap(min(speed_m_s, spacing.top_speed_m_s)))


class _Group:
    """A head vehicle and its followers, by id."""

    def __init__(self, ids: Ints, is_cav: Ints, samples: int) -> None:
        self.ids, self.cavs = ids, ids[1:][is_cav]
        self.states: deque[Floats] = deque(maxlen=samples + 1)
        """At each step: all speeds, and the CAVs' gaps and latest accelerations."""
        self.problem: Problem | None = None
        self.steady: tuple[float, float] | None = None
        """A ring's speed and gap. There the head only passes the group's own waves back to it."""

    def record(self, steps: int, settings: DeepLccSettings) -> tuple[Record, float]:
        """The latest steps, about the steady state of the head's mean speed; and its gap."""
        states = np.array([self.states[back] for back in range(-steps - 1, 0)])
        speeds, gaps, accel = np.split(states, [len(self.ids), -len(self.cavs)], axis=1)
        steady_m_s, gap_m = self.steady or _steady(speeds[:-1, 0].mean(), settings)
        outputs = np.hstack([speeds[:-1, 1:] - steady_m_s, gaps[:-1] - gap_m])
        return Record(accel[1:], speeds[:-1, :1] - steady_m_s, outputs), gap_m


class DeepLcc:
    """CAVs damp waves by predictions from recorded data, with no model of the humans.

    It is for one lane whose vehicles are all there from the start, as on `convoy` and `ring`.
    """

    display_name = "DeeP-LCC"
    centralized = True

    def __init__(self, settings: DeepLccSettings) -> None:
        self._settings = settings
        self._groups: list[_Group] | None = None

    def start(self, road: Road) -> None:
        if road.junctions or any(lane.left >= 0 for lane in road.lanes):
            raise InputError(
                "it learns one fixed line of vehicles, on one lane with no signal; "
                'use network.kind = "convoy" or "ring"'
            )
        usual = _RING_DATA_WEIGHT if road.loop_vehicles else _DATA_WEIGHT
        settings, self._road = self._settings, road
        self._data_weight = settings.data_weight or usual
        times_s = settings.data_s, settings.past_s, settings.horizon_s
        self._samples, self._past, self._horizon = (max(round(s / road.step_s), 1) for s in times_s)

    def _form_groups(self, traffic: Traffic) -> list[_Group]:
        """Each vehicle follows the one before it. Every group but the first starts with a CAV."""
        is_loop, size = bool(self._road.loop_vehicles), self._settings.followers
        count, cavs = traffic.id.max() + 1, np.sort(traffic.id[traffic.cavs])
        groups, first = list[_Group](), 0 if is_loop else 1
        while len(cavs := cavs[cavs >= first]):
            first = first if not groups and cavs[0] < first + size else cavs[0]
            end = min(first + size, count - (is_loop and first == 0))
            ids = np.arange(first - 1, end) % count
            groups.append(_Group(ids, cavs[cavs < end] - first, self._samples))
            # Willems et al.'s lemma: the inputs must excite every window, and every state.
            depth = self._past + self._horizon + 2 * (end - first)
            if (needed := (len(groups[-1].cavs) + 2) * depth) > self._samples:
                raise InputError(
                    f"deep-lcc needs {needed * self._road.step_s:.0f} s of data for this line; "
                    "raise deep-lcc.data_s, or lower deep-lcc.followers"
                )
            first = end
        return groups

    def drive(self, traffic: Traffic) -> list[Commands]:
        if self._groups is None:
            self._groups = self._form_groups(traffic)
        heard = np.flatnonzero(traffic.connected)
        row_of = dict(zip(traffic.id[heard].tolist(), heard.tolist(), strict=True))
        whole = (each for each in self._groups if row_of.keys() >= set(each.ids.tolist()))
        return [self._drive(group, traffic, row_of) for group in whole]

    def _drive(self, group: _Group, traffic: Traffic, row_of: dict[int, int]) -> Commands:
        settings = self._settings
        rows, cavs = (
            np.array([row_of[k] for k in ids.tolist()]) for ids in (group.ids, group.cavs)
        )
        gap_m = np.minimum(traffic.gap_m[cavs], _LOST * settings.max_gap_m)
        group.states.append(np.hstack([traffic.speed_m_s[rows], gap_m, traffic.accel_m_s2[cavs]]))
        if group.problem is None and len(group.states) > self._samples:
            group.problem = self._learn(group)
        following = self._following(group, traffic, cavs, gap_m)
        if group.problem is None:
            excitation = settings.excitation_m_s2 * self._road.rng.uniform(-1, 1, len(cavs))
            speeds = settings.speeds(traffic, cavs, following + excitation)
            return Commands(cavs, speeds, Mode.ACC, updated=False)
        if (gap_m >= _LOST * settings.max_gap_m).any():
            return Commands(cavs, settings.speeds(traffic, cavs, following), Mode.ACC, False)
        accel = group.problem.first_accel(*group.record(self._past, settings))
        speeds = settings.speeds(traffic, cavs, following if accel is None else accel)
        return Commands(cavs, speeds, solver_failures=int(accel is None))

    def _following(self, group: _Group, traffic: Traffic, cavs: Ints, gap_m: Floats) -> Floats:
        """The plain law. A ring keeps the steady state in which it starts."""
        settings, speed, calming = self._settings, traffic.speed_m_s[cavs], np.zeros(len(cavs))
        if loop_free_m := self._road.loop_free_m:
            mean_m_s = float(traffic.speed_m_s[traffic.connected].mean())
            group.steady = group.steady or (mean_m_s, loop_free_m / len(self._road.loop_vehicles))
            gap_m = gap_m + _steady(group.steady[0], settings)[1] - group.steady[1]
            calming = _CALMING_PER_S * (group.steady[0] - speed)
        return settings.spacing.accel(gap_m, speed, traffic.leader_speed_m_s[cavs]) + calming

    def _learn(self, group: _Group) -> Problem:
        data, _ = group.record(self._samples, self._settings)
        if np.abs(data.head_speed).max() > _STEADY_M_S:
            warn(
                "A wave came while deep-lcc was still recording, and it did not act on that one. "
                "Let waves start after deep-lcc.data_s, such as by network.lead_in_s on a convoy."
            )
        return Problem(data, self._past, self._horizon, self._data_weight, self._settings)

    def summary(self) -> None:
        if any(group.problem is None for group in self._groups or ()):
            warn("The run ended while deep-lcc was still recording; lower deep-lcc.data_s.")
