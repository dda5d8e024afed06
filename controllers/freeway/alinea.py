"""Papageorgiou, Hadj-Salem and Blosseville, "ALINEA: A Local Feedback Control Law"."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.control import Road
from sumo_mixed.errors import InputError
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.settings import Positive, Range, Settings, Share
from sumo_mixed.traffic import Traffic

from .bottlenecks import Bottleneck, find_bottlenecks

_QUEUED_M_S = 3.0
_SAVED_VEH = 2.0
"""The most that a meter may let go at once, after a lull."""


class AlineaSettings(Settings):
    """An agency sets the target occupancy for each site, so tune that one."""

    target_occupancy_pct: Annotated[Positive, Range(8, 25)] = 16.0
    """The share of the through lanes that vehicles cover, along the acceleration lane."""
    gain_veh_h: Annotated[Positive, Range(10, 200)] = 70.0
    """The rate changes by this for each point of occupancy. It is the paper's."""
    interval_s: Annotated[Positive, Range(10, 60, whole=True)] = 30.0
    """Between changes of the rate."""
    min_rate_veh_h: Positive = 200.0
    max_rate_veh_h: Positive = 1800.0
    """At this rate the meter rests in green."""
    override_share: Annotated[Share, Range(0.3, 1)] = 0.9
    """The meter also stays green while its queue fills this much of the ramp before it."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_rate_veh_h <= self.min_rate_veh_h:
            raise ValueError("max_rate_veh_h must exceed min_rate_veh_h; raise it")
        return self


class _Meter:
    """It counts those who pass, so its rate holds however many take each green."""

    def __init__(self, junction: Junction, site: Bottleneck, road: Road, own: AlineaSettings):
        self._site, self._settings, self._rate_veh_h = site, own, own.max_rate_veh_h
        lane = junction.stop_lane[0]
        self._line_m = site.start_m[lane] - road.lanes[lane].length_m
        self._storage_m = site.start_m[site.is_ramp].max() - self._line_m
        self._occupancies: list[float] = []
        self._waiting, self._allowed_veh = set[int](), _SAVED_VEH

    def timing(self, junction: Junction, traffic: Traffic) -> Timing:
        settings = self._settings
        self._occupancies.append(self._site.occupancy_pct(traffic))
        if len(self._occupancies) * traffic.step_s >= settings.interval_s:
            error_pct = settings.target_occupancy_pct - float(np.mean(self._occupancies))
            rate_veh_h = max(
                self._rate_veh_h + settings.gain_veh_h * error_pct, settings.min_rate_veh_h
            )
            self._rate_veh_h, self._occupancies = min(rate_veh_h, settings.max_rate_veh_h), []
        is_coming = traffic.junction == junction.index
        waiting, rate_veh_s = set(traffic.id[is_coming].tolist()), self._rate_veh_h / 3600
        self._allowed_veh += rate_veh_s * traffic.step_s - len(self._waiting - waiting)
        self._waiting, self._allowed_veh = waiting, min(self._allowed_veh, _SAVED_VEH)
        queue_m = traffic.stop_distance_m[is_coming & (traffic.speed_m_s < _QUEUED_M_S)]
        is_full = queue_m.max(initial=0.0) > settings.override_share * self._storage_m
        if is_full or self._rate_veh_h >= settings.max_rate_veh_h:
            self._allowed_veh = _SAVED_VEH
        if self._allowed_veh >= 1:
            return Timing([(0, max(traffic.time_s - junction.green_start_s, 0.0) + 1.0)])
        return Timing([(0, 0.0)], red_s=(1 - self._allowed_veh) / rate_veh_s)


class Alinea:
    """A ramp meter holds the occupancy at its merge near a target, until its own queue is full."""

    display_name = "ALINEA"
    ignores_leaders = True

    def __init__(self, settings: AlineaSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._meters = {
            junction.index: _Meter(junction, site, road, self._settings)
            for site in find_bottlenecks(road)
            for junction in road.junctions
            if len(junction.stages) == 1 and site.is_ramp[junction.stop_lane].all()
        }
        if not self._meters:
            raise InputError(
                "it times a signal with one green on an on-ramp, and this network has none; "
                "on the freeway, set network.ramp_meter = true"
            )

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        meter = self._meters.get(junction.index)
        return meter.timing(junction, traffic) if meter else None
