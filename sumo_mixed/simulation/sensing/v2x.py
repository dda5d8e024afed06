"""An imperfect radio channel between the road and the controllers.

A vehicle's own sensors never fail, so its speed, gap, stop line and light are always fresh on
board. What travels by radio is the signal's timing, the leader's kind (which CACC needs), and each
vehicle's report to the roadside.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, PerVehicle
from sumo_mixed.simulation.sensing.reports import (
    REPORT,
    blank_reports,
    disconnect,
    moved,
    reports_of,
    rows_of,
    traffic_from,
)
from sumo_mixed.simulation.settings import V2xSettings
from sumo_mixed.simulation.vehicles.assignment import cav_rank
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld
from sumo_mixed.traffic import VISIBLE, WINDOWS, Timetable, Traffic, Viewer


class _Message(NamedTuple):
    """What everyone sent at one time."""

    sent_s: float
    reports: Records
    timetable: Timetable
    draws: Floats
    """For the loss of each vehicle's report, and of its leader's message to it."""


def _draws(keys: Floats, message: int) -> Floats:
    """Two uniform numbers for each key in [0, 1), which no other vehicle has any part in."""
    counters = np.array([[2 * message], [2 * message + 1]], np.uint64)
    bits = (keys * 2**48).astype(np.uint64) + counters * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) / 2**53)


def _by_id(*parts: Records) -> Records:
    """In an order that does not tell how each came to be known."""
    reports = np.concatenate(parts, dtype=REPORT)
    return reports[reports["id"].argsort()]


class Channel:
    """Delays and drops messages, and builds the views on board and at the roadside."""

    def __init__(
        self,
        world: TrackedWorld,
        settings: V2xSettings,
        seed: int,
        loop_vehicles: tuple[bool, ...] = (),
    ) -> None:
        """Every controller knows of the `loop_vehicles`, so they have rows even while unheard."""
        self._tracks, self._signals = world.tracks, world.signals
        self._settings, self._seed = settings, seed
        self._timeout_s = max(settings.timeout_s, settings.interval_s, world.step_s)
        self._roster = blank_reports(np.arange(len(loop_vehicles)))
        self._roster["is_cav"] = loop_vehicles
        self._in_flight: deque[_Message] = deque()
        self._next_message_s, self._messages, self._loss_key = -np.inf, 0, PerVehicle()
        self._reports = np.zeros(0, REPORT)
        """The latest of each vehicle that is connected."""
        self._heard_at_s = PerVehicle(-np.inf)
        self._leader_heard_at_s = PerVehicle(-np.inf)
        self._timetable_key = PerVehicle(-1.0)
        self._timetables: dict[int, Timetable] = {}
        self._deliveries = 0
        self._now_s = 0.0

    def transmit(self, truth: Traffic) -> None:
        """Send this step's messages, and deliver those whose latency has passed."""
        now, self._now_s = truth.time_s + 1e-6, truth.time_s
        if now >= self._next_message_s:
            self._in_flight.append(self._message(truth))
            self._next_message_s = truth.time_s + self._settings.interval_s
        while self._in_flight and self._in_flight[0].sent_s + self._settings.latency_s <= now:
            self._deliver(self._in_flight.popleft())
        self._reports = self._reports[self._is_recent(self._heard_at_s[self._reports["id"]])]

    def _message(self, truth: Traffic) -> _Message:
        """Losses go by a vehicle's name, so they are the same under every method."""
        for row in np.isnan(self._loss_key[truth.id]).nonzero()[0]:
            self._loss_key[truth.id[row]] = cav_rank(self._seed, f"v2x {self._tracks.names[row]}")
        self._messages += 1
        draws = _draws(self._loss_key[truth.id], self._messages)
        return _Message(truth.time_s, reports_of(truth, Viewer.BY_RADIO), truth.timetable, draws)

    def _deliver(self, message: _Message) -> None:
        sent, table = message.reports, message.timetable
        arrives, from_leader = message.draws >= self._settings.packet_loss
        if self._settings.range_m is not None:
            from_leader &= sent["gap_m"] <= self._settings.range_m
            # A road with no signal has no roadside unit to measure the range from.
            if len(table.firm_until_s) > 1:
                nearest_m = np.minimum(sent["stop_distance_m"], sent["past_stop_m"])
                arrives &= nearest_m <= self._settings.range_m
        self._leader_heard_at_s[sent["id"][from_leader]] = self._now_s
        ids, earlier = sent["id"][arrives], self._reports
        self._heard_at_s[ids] = self._now_s
        self._reports = _by_id(earlier[rows_of(earlier["id"], ids) < 0], sent[arrives])
        if self._timetables.get(self._deliveries) is not table:
            self._deliveries += 1
            in_use = np.unique(self._timetable_key[earlier["id"]]).tolist()
            self._timetables = {k: v for k, v in self._timetables.items() if k in in_use}
            self._timetables[self._deliveries] = table
        self._timetable_key[ids] = self._deliveries

    def _is_recent(self, heard_at_s: Floats) -> Bools:
        return self._now_s - heard_at_s <= self._timeout_s + 1e-6

    def hears_leader(self, ids: Ints) -> Bools:
        """Whether each vehicle had a link with the one ahead, at the latest `transmit`."""
        return self._is_recent(self._leader_heard_at_s[ids])

    def _heard(self) -> Records:
        """Each connected vehicle, where its last report and speed would put it."""
        reports, signals = self._reports, self._signals
        heard = moved(reports, reports["speed_m_s"] * (self._now_s - reports["sent_s"]))
        heard["light"] = signals.light[heard["movement"]]
        heard["must_yield"] = signals.must_yield[heard["movement"]]
        return heard

    def _with_roster(self, known: Records) -> Records:
        if not len(roster := self._roster):
            return known
        return _by_id(known, roster[rows_of(roster["id"], known["id"]) < 0])

    def at_roadside(self, truth: Traffic) -> Traffic:
        """Fresh timing, and the connected vehicles. Nothing is taken from the rows of `truth`."""
        heard = self._heard()
        heard["leader_id"][rows_of(heard["leader_id"], heard["id"]) < 0] = -1
        return traffic_from(self._with_roster(heard), truth, truth.timetable)

    def on_board(self, truth: Traffic) -> Traffic:
        """The CAVs, their leaders, and who else is connected, with the timing last received."""
        own, heard = reports_of(truth, Viewer.ON_BOARD)[truth.cavs], self._heard()
        disconnect(own, rows_of(own["id"], heard["id"]) < 0)
        own["leader_is_cav"] &= self.hears_leader(own["id"])
        heard = heard[~heard["is_cav"]]
        placed = np.concatenate([own["id"], heard["id"]])
        heard["leader_id"][rows_of(heard["leader_id"], placed) < 0] = -1
        known = self._with_roster(_by_id(own, _with_leaders(heard, own, truth)))
        timetable = self._timetable_received(known, truth.time_s)
        known["timetable_row"] = np.arange(len(known))
        return traffic_from(known, truth, timetable)

    def _timetable_received(self, known: Records, now_s: float) -> Timetable:
        windows = np.full((3, len(known), WINDOWS + 1), np.inf)
        windows[0, :, 0] = -np.inf
        firm_until_s = np.full(len(known), np.inf)
        keys = np.where(known["connected"], self._timetable_key[known["id"]], -1)
        for key, table in self._timetables.items():
            rows = (keys == key).nonzero()[0]
            *times, firm_until_s[rows] = vars(table.take(known["movement"][rows])).values()
            windows[:, rows, :WINDOWS] = times
        # A window that has closed since the message was sent makes way for the next.
        closed = (windows[2] <= now_s + 1e-6).sum(axis=1)
        columns = np.minimum(np.arange(WINDOWS) + closed[:, None], WINDOWS)
        starts, ends, reds = np.take_along_axis(windows, columns[None], axis=2)
        return Timetable(starts, ends, reds, firm_until_s)


def _with_leaders(heard: Records, cavs: Records, truth: Traffic) -> Records:
    """`heard`, with what the CAVs' sensors add of the humans ahead. It changes `cavs` to match."""
    follows = ((cavs["leader"] >= 0) & ~truth.is_cav[cavs["leader"]]).nonzero()[0]
    rows, first, which = np.unique(cavs["leader"][follows], return_index=True, return_inverse=True)
    ids, behind = truth.id[rows], cavs[follows[first]]
    ahead, place = blank_reports(ids), rows_of(ids, heard["id"])
    # One that is not heard is placed by its follower's odometer, and under its follower's limit.
    ahead["position_m"] = behind["position_m"] + behind["gap_m"] + truth.length_m[rows]
    ahead["speed_limit_m_s"] = behind["speed_limit_m_s"]
    said = heard[place[place >= 0]]
    ahead[place >= 0] = moved(said, truth.position_m[rows[place >= 0]] - said["position_m"])
    for name in VISIBLE[Viewer.FROM_BEHIND]:
        ahead[name] = getattr(truth, name)[rows]
    cavs["leader_position_m"][follows] = ahead["position_m"][which]
    return np.concatenate([heard[rows_of(heard["id"], ids) < 0], ahead], dtype=REPORT)
