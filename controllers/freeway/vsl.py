"""A variable speed limit, after Carlson, Papamichail and Papageorgiou's "Local Feedback-Based
Mainstream Traffic Flow Control on Motorways Using Variable Speed Limits", with one integral loop.
"""

from typing import Annotated, Literal

import numpy as np

from sumo_mixed.control import Road, SpeedLimits
from sumo_mixed.settings import Positive, Range, Settings, Share
from sumo_mixed.traffic import Traffic

from .bottlenecks import find_bottlenecks

_SIGN_STEP_M_S = 10 / 3.6


class VslSettings(Settings):
    """The limit holds traffic back in a zone, from which it reaches the bottleneck at speed."""

    shown_to: Literal["all", "cavs"] = "all"
    """Under `cavs` there is no sign, and the CAVs alone hold back those behind them."""
    target_occupancy_pct: Annotated[Positive, Range(8, 25)] = 17.0
    """The share of the through lanes that vehicles cover, where the merging happens."""
    gain: Annotated[Positive, Range(0.002, 0.1)] = 0.02
    """The limit changes by this share of the usual one for each point of occupancy."""
    interval_s: Annotated[Positive, Range(10, 60, whole=True)] = 30.0
    """Between changes of the limit, which is shown in steps of 10 km/h."""
    lowest_share: Annotated[Share, Range(0.2, 0.8)] = 0.3
    """Of the usual limit."""
    zone_m: Positive = 500.0
    recovery_m: Positive = 300.0
    """From the zone's end to where the merging starts."""


class Vsl:
    """A speed limit upstream holds the occupancy at each bottleneck near a target."""

    display_name = "Variable speed limit"
    ignores_leaders = True

    def __init__(self, settings: VslSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._sites = find_bottlenecks(road)
        self._usual_m_s = np.array([lane.limit_m_s for lane in road.lanes])
        self._length_m = np.array([lane.length_m for lane in road.lanes])
        self._shares, self._occupancies = np.ones(len(self._sites)), list[list[float]]()

    def post_limits(self, traffic: Traffic) -> SpeedLimits | None:
        settings = self._settings
        self._occupancies.append([site.occupancy_pct(traffic) for site in self._sites])
        if len(self._occupancies) * traffic.step_s < settings.interval_s:
            return None
        errors_pct = settings.target_occupancy_pct - np.mean(self._occupancies, axis=0)
        self._shares = (self._shares + settings.gain * errors_pct).clip(settings.lowest_share, 1)
        self._occupancies = []
        limit_m_s, from_m = np.full((2, len(self._usual_m_s)), np.inf)
        for site, share in zip(self._sites, self._shares, strict=True):
            starts_m = site.start_m[:-1] - site.merging_m - settings.recovery_m - settings.zone_m
            shown = (
                np.maximum(np.round(share * self._usual_m_s / _SIGN_STEP_M_S), 1) * _SIGN_STEP_M_S
            )
            is_in_zone = (starts_m > -settings.zone_m) & (starts_m < self._length_m)
            # A lane in two zones shows the lower limit.
            lanes = is_in_zone & ~site.is_ramp[:-1] & (share < 1) & (shown < limit_m_s)
            limit_m_s[lanes], from_m[lanes] = shown[lanes], starts_m[lanes]
        lanes = np.flatnonzero(np.isfinite(limit_m_s))
        span_m = from_m[lanes], from_m[lanes] + settings.zone_m
        return SpeedLimits(lanes, limit_m_s[lanes], *span_m, settings.shown_to == "cavs")
