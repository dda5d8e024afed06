"""The `merge` driver, which is this project's own.

A merge breaks down in the one lane that takes the newcomers, while the next still has room. So
most of the work is to move just enough CAVs over, late enough that their places stay empty.
"""

from typing import Annotated

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.control import Commands, Road
from sumo_mixed.settings import NonNegative, Positive, Range, Settings, Share
from sumo_mixed.traffic import Traffic

from .bottlenecks import Bottleneck, find_bottlenecks

_STANDSTILL_GAP_M, _GAP_GAIN_PER_S = 2.5, 0.3
_CRAWLING_M_S, _PASSING_M_S = 5.0, 6.0
"""A CAV makes no room when it is slower than the first, or passes the other by the second."""
_AROUND_M, _RAMP_MEMORY_S = 250.0, 30.0
_SETTLING_M = 100.0
"""No CAV slows for a move away within this distance of the merging."""
_LINING_UP_M = 300.0
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread evenly over any run of ids."""


class MergeSettings(Settings):
    """Each of its three parts can be turned off, to see what it brings."""

    leaves_lane: bool = True
    """CAVs move out of the lane that others must merge into, and those beside them make room."""
    opens_gaps: bool = True
    """A CAV in that lane falls back for a vehicle that will merge ahead of it."""
    times_entry: bool = True
    """A CAV that has to merge falls in behind the vehicle that it will follow."""
    range_m: Annotated[Positive, Range(500, 2000, whole=True)] = 900.0
    """CAVs act from this far before the end of the lane."""
    busy_veh_h: NonNegative = 1900.0
    """They act only where that lane, with those who will join it, carries more than this."""
    excess_veh_h: Annotated[NonNegative, Range(0, 800)] = 300.0
    """They move over only where the lanes on that side carry this much more than their share."""
    most_acting: Annotated[Share, Range(0.2, 1)] = 0.4
    """Where more of the vehicles are CAVs, only this share of all falls back. Their slowing would
    otherwise add up, from each to the next."""
    headway_s: Annotated[Positive, Range(0.8, 2)] = 1.2
    """Of the gaps that they make."""
    decel_m_s2: Annotated[Positive, Range(0.2, 2)] = 1.0
    """With which they fall back."""
    slower_m_s: Annotated[Positive, Range(1, 8)] = 3.0
    """The most by which they then drive slower than the vehicle that they fall behind."""


class _Site:
    """The CAVs before one bottleneck."""

    def __init__(self, site: Bottleneck, road: Road, settings: MergeSettings) -> None:
        self._site, self._settings, self._ramp_veh_h = site, settings, 0.0
        self._ramp_m = max(site.start_m[site.is_ramp].max(initial=0.0) - site.merging_m, 1.0)

    def drive(self, traffic: Traffic, speeds: Floats) -> list[Commands]:
        """Returns the lane commands, and lowers `speeds`, which has a value for each row."""
        site, settings, lane = self._site, self._settings, traffic.lane
        to_end_m = traffic.distance_to(site.edge) + site.length_m
        cavs = np.flatnonzero(traffic.is_cav & (to_end_m < settings.range_m))
        flows_veh_h, away = self._flows_veh_h(traffic, to_end_m, cavs), site.lanes_away[lane]
        acts, is_fuller = np.zeros((2, len(traffic)), bool)
        acts[cavs] = flows_veh_h[:, 0] > settings.busy_veh_h
        for own in range(site.through_lanes - 1):
            beyond_veh_h = flows_veh_h[:, own + 1 :].mean(axis=1, keepdims=True)
            excess_veh_h = (flows_veh_h[:, : own + 1] - beyond_veh_h).sum(axis=1)
            is_fuller[cavs] |= (away[cavs] == own) & (excess_veh_h > settings.excess_veh_h)
        is_coming, draw = np.isfinite(to_end_m), traffic.id * _GOLDEN % 1
        share = settings.most_acting * is_coming.sum() / max(traffic.is_cav[is_coming].sum(), 1)
        self._line_up(traffic, to_end_m, acts & (draw < share), speeds)
        if not settings.leaves_lane:
            return []
        moves = acts & is_fuller & (to_end_m > site.merging_m / 2)
        is_early = moves & (to_end_m > site.merging_m + _SETTLING_M)
        self._make_room(traffic, np.flatnonzero(is_early & (draw < share**2)), speeds)  # takes two
        return [Commands(acts & (away > 0), lane_change=0), Commands(moves, lane_change=site.side)]

    def _flows_veh_h(self, traffic: Traffic, to_end_m: Floats, rows: Ints) -> Floats:
        """Around these vehicles, by `lanes_away`. The first has those who will join it too."""
        site, lane = self._site, traffic.lane
        ramp_veh_h = 3600 * traffic.speed_m_s[site.is_ramp[lane]].sum() / self._ramp_m
        self._ramp_veh_h += (ramp_veh_h - self._ramp_veh_h) * traffic.step_s / _RAMP_MEMORY_S
        away = np.where(site.is_ending[lane], 0, site.lanes_away[lane])
        is_around = np.abs(to_end_m - to_end_m[rows, None]) < _AROUND_M
        counts = is_around @ (away[:, None] == np.arange(site.through_lanes)).astype(float)
        flows_veh_h: Floats = counts * 3600 * traffic.speed_m_s[rows, None] / (2 * _AROUND_M)
        flows_veh_h[:, 0] += self._ramp_veh_h
        return flows_veh_h

    def _make_room(self, traffic: Traffic, rows: Ints, speeds: Floats) -> None:
        """Where a CAV would follow the one that moves over, both fall back to open the place."""
        _, leader, ahead_m, follower, behind_m = traffic.neighbours(rows, self._site.side)
        is_helped = (follower >= 0) & traffic.is_cav[follower]
        self._fall_back(traffic, follower[is_helped], rows[is_helped], behind_m[is_helped], speeds)
        follows = is_helped & (leader >= 0)
        self._fall_back(traffic, rows[follows], leader[follows], ahead_m[follows], speeds)

    def _line_up(self, traffic: Traffic, to_end_m: Floats, acts: Bools, speeds: Floats) -> None:
        """As one line, up to where the merging starts. There SUMO's own cooperation does better."""
        site, settings = self._site, self._settings
        joins = (site.is_ending | site.is_ramp)[traffic.lane]
        is_near = to_end_m < site.merging_m + _LINING_UP_M
        rows = np.flatnonzero((joins | (site.lanes_away[traffic.lane] == 0)) & is_near)
        rows = rows[to_end_m[rows].argsort()]
        ahead, own = rows[:-1], rows[1:]
        is_asked = np.where(joins[own], settings.times_entry, settings.opens_gaps) & acts[own]
        is_asked &= (joins[ahead] != joins[own]) & (to_end_m[ahead] > site.merging_m)
        ahead, own = ahead[is_asked], own[is_asked]
        gap_m = to_end_m[own] - to_end_m[ahead] - traffic.length_m[ahead]
        self._fall_back(traffic, own, ahead, gap_m, speeds)

    def _fall_back(
        self, traffic: Traffic, rows: Ints, ahead: Ints, gap_m: Floats, speeds: Floats
    ) -> None:
        settings = self._settings
        speed, other = traffic.speed_m_s[rows], traffic.speed_m_s[ahead]
        short_m = _STANDSTILL_GAP_M + settings.headway_s * speed - gap_m
        aim = other - np.minimum(_GAP_GAIN_PER_S * short_m, settings.slower_m_s)
        change = settings.decel_m_s2 * traffic.step_s
        helps = (speed > _CRAWLING_M_S) & (speed - other < _PASSING_M_S) & (aim < speed + change)
        np.minimum.at(speeds, rows[helps], np.maximum(aim, speed - change)[helps])


class Merge:
    """CAVs leave the lane beside a ramp early, open gaps for others, and time their own entry."""

    display_name = "Cooperative merge"
    centralized = True

    def __init__(self, settings: MergeSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._sites = [_Site(each, road, self._settings) for each in find_bottlenecks(road)]

    def drive(self, traffic: Traffic) -> list[Commands]:
        speeds = np.full(len(traffic), np.inf)
        lanes = [commands for site in self._sites for commands in site.drive(traffic, speeds)]
        is_slowed = np.isfinite(speeds)
        return [*lanes, Commands(is_slowed, speeds[is_slowed])]
