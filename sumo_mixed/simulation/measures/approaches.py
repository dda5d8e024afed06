"""Flow, capacity, queue and delay for each approach to a signal, or for some of its lanes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.column_types import Table
from sumo_mixed.simulation.measures.capacity import (
    ASSUMED_HEADWAY_S,
    BLOCKED_S,
    LEAST_HEADWAYS,
    Lane,
    Turn,
    volume_to_capacity,
)
from sumo_mixed.simulation.measures.control_delay import control_delays_s, kept_waiting
from sumo_mixed.simulation.measures.greens import Green
from sumo_mixed.simulation.measures.period import Period
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.simulation.stop_lines import StopLines, Way
from sumo_mixed.simulation.vehicles.tracks import Records

Row = dict[str, Any]


def _peaks(bounds_s: Floats, from_s: Floats, until_s: Floats, sizes: Floats) -> Floats:
    """In each cycle, the largest size among the spells that reach into it."""
    first = np.searchsorted(bounds_s, from_s, "right").clip(1) - 1
    last = np.searchsorted(bounds_s, until_s, "left").clip(max=len(bounds_s) - 1) - 1
    cycles = (last - first + 1).clip(0)
    offsets = np.arange(cycles.sum()) - np.repeat(np.cumsum(cycles) - cycles, cycles)
    peaks = np.zeros(len(bounds_s) - 1)
    np.maximum.at(peaks, np.repeat(first, cycles) + offsets, np.repeat(sizes, cycles))
    return peaks


def _percentile_95(values: Floats) -> float:
    return float(np.interp(0.95 * (len(values) - 1), np.arange(len(values)), np.sort(values)))


def times_lost_s(passages: Records) -> Floats:
    """Each passage's, with any wait to enter at a vehicle's first."""
    return np.asarray(passages["loss_s"] + passages["late_s"] * passages["is_first"])


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan


class _Arrivals(NamedTuple):
    """The passages of some lanes' motor vehicles, with what their whole approach tells of each."""

    passages: Records
    is_kept: Bools
    delays_s: Floats


class LaneSet:
    """An approach's lanes for motor traffic, or one lane group of them."""

    def __init__(
        self,
        ways: Mapping[int, Way],
        greens: Mapping[int, Green],
        arrivals: _Arrivals,
        period_s: tuple[float, float],
    ) -> None:
        self.ways, self._greens, self._arrivals = ways, greens, arrivals
        self._passages = passages = arrivals.passages
        self._is_kept = arrivals.is_kept
        self._due_s, self._late_s = passages["due_s"], passages["late_s"]
        self._wanted_s = passages["free_s"] - self._late_s
        self._period_s = start_s, end_s = period_s
        self._is_wanted = (self._wanted_s >= start_s - 1e-6) & (self._wanted_s < end_s)
        queued_s, passed_s, way = passages["queued_s"], passages["passed_s"], passages["way"]
        self._is_within = (passed_s >= start_s) & (passed_s < end_s)
        self._way = np.searchsorted(np.array(list(ways)), way)
        lane = np.array([each.lane for each in ways.values()])[self._way]
        self.lanes: dict[int, Lane] = {}
        for number in dict.fromkeys(each.lane for each in ways.values()):
            own = {key: greens[key] for key, each in ways.items() if each.lane == number}
            on = (lane == number) & (np.minimum(queued_s, passed_s) < np.inf)
            self.lanes[number] = Lane(own, way[on], queued_s[on], passed_s[on], self._period_s)
        self.headways_s = np.concatenate([each.headways_s for each in self.lanes.values()])

    @classmethod
    def of_approach(
        cls,
        ways: Mapping[int, Way],
        greens: Mapping[int, Green],
        passages: Records,
        period: Period,
        cruising_rate: float,
    ) -> Self:
        """`passages` are those of every vehicle in these lanes."""
        # A bicycle in a shared lane is not counted, but its queue can keep a car from entering.
        is_motor = passages["is_motor_vehicle"]
        is_kept, passages = kept_waiting(passages, greens)[is_motor], passages[is_motor]
        arrivals = _Arrivals(passages, is_kept, control_delays_s(passages, is_kept, cruising_rate))
        leads_s = passages["free_s"] - passages["late_s"] - passages["due_s"]
        return cls(ways, greens, arrivals, period.seen_after(leads_s))

    def part(self, lanes: Collection[int]) -> "LaneSet":
        """Some of its lanes, over the same period."""
        ways = {number: way for number, way in self.ways.items() if way.lane in lanes}
        is_own = np.isin(self._passages["way"], list(ways))
        passages, is_kept, delays_s = self._arrivals
        arrivals = _Arrivals(passages[is_own], is_kept[is_own], delays_s[is_own])
        return LaneSet(ways, self._greens, arrivals, self._period_s)

    @property
    def main_way(self) -> Way:
        """The one that most of its vehicles take."""
        return list(self.ways.values())[np.bincount(self._way, minlength=1).argmax()]

    @property
    def arrivals_on_green(self) -> float:
        """A vehicle arrives as it joins the queue, or else as it passes the line."""
        passages = self._passages[self._passages["is_counted"]]
        arrived_s, is_green = np.minimum(passages["queued_s"], passages["passed_s"]), []
        for number in self.ways:
            green, own_s = self._greens[number], arrived_s[passages["way"] == number]
            own_s = own_s[own_s < np.inf]
            begun, ended = (np.searchsorted(k, own_s, "right") for k in green[2:])
            is_green += (begun > ended).tolist()
        return _mean(np.array(is_green))

    def _turns(self, roads: Sequence[int]) -> list[Turn]:
        end_s, passed_s = self._period_s[1], self._passages["passed_s"]
        served_s = np.array([self.lanes[way.lane].last_end_s for way in self.ways.values()])
        is_overdue = (passed_s >= end_s) & (self._wanted_s <= served_s[self._way])
        masks = self._is_wanted, self._is_within, is_overdue
        counts = (np.bincount(self._way[m], minlength=len(self.ways)).tolist() for m in masks)
        turns: dict[int, Turn] = {}
        for way, wanted, passed, overdue in zip(self.ways.values(), *counts, strict=True):
            turn = turns.get(road := roads[way.exit_lane], Turn(0, {}, 0))
            by_lane = {**turn.passed, way.lane: turn.passed.get(way.lane, 0) + passed}
            turns[road] = Turn(turn.demand + wanted, by_lane, turn.overdue + overdue)
        return list(turns.values())

    def _queues(self) -> Row:
        passages, (start_s, end_s) = self._passages, self._period_s
        ends_s = max(self.lanes.values(), key=lambda lane: lane.passed).main.ends_s
        bounds_s = np.array([start_s, *ends_s[(ends_s > start_s) & (ends_s < end_s)], end_s])
        queued = passages[passages["queued_s"] < np.inf]
        back_m = _peaks(bounds_s, queued["queued_s"], queued["passed_s"], queued["back_m"])
        waits = passages["is_first"] & (self._late_s > 1)
        entered_s = np.where(passages["id"] < 0, np.inf, self._due_s + self._late_s)
        joins_s = np.concatenate([queued["queued_s"], self._due_s[waits]])
        times_s = np.concatenate([queued["passed_s"], entered_s[waits], joins_s])
        order = np.argsort(times_s, kind="stable")
        counts, times_s = np.cumsum(np.where(order < len(joins_s), -1.0, 1.0)), times_s[order]
        vehicles = _peaks(bounds_s, times_s[:-1], times_s[1:], counts[:-1])
        is_blocked = self._is_kept & passages["is_from_edge"] & (self._late_s > BLOCKED_S)
        return {
            "queue_95_m": _percentile_95(back_m),
            "queue_95_veh": _percentile_95(vehicles),
            "queue_reaches_edge": bool((is_blocked & passages["is_counted"]).any()),
        }

    def _counts(self, which: Bools) -> Row:
        hours = (self._period_s[1] - self._period_s[0]) / 3600
        return {
            "vehicles": np.count_nonzero(which & self._passages["is_counted"]),
            "flow_veh_h": np.count_nonzero(which & self._is_within) / hours,
            "demand_veh_h": np.count_nonzero(which & self._is_wanted) / hours,
        }

    def traffic(self) -> Row:
        """`arriving` has the counts without those who come from another line of the signal."""
        passages, is_counted = self._passages, self._passages["is_counted"]
        delay_s = float(np.maximum(_mean(self._arrivals.delays_s[is_counted]), 0.0))
        return {
            **self._counts(np.ones(len(passages), bool)),
            "arriving": self._counts(~passages["is_repeat"]),
            "passed": np.count_nonzero(is_counted & (passages["passed_s"] < np.inf)),
            **self._queues(),
            "time_loss_s": _mean(times_lost_s(passages)[is_counted]),
            "delay_s": delay_s,
            "level_of_service": level_of_service(delay_s),
        }

    def capacity(self, network_headways_s: Floats, roads: Sequence[int]) -> Row:
        """`network_headways_s` serve where its own are too few. `roads` has each lane's road."""
        source, usual_s = "assumed", ASSUMED_HEADWAY_S
        for name, headways_s in (("network", network_headways_s), ("measured", self.headways_s)):
            if len(headways_s) >= LEAST_HEADWAYS:
                source, usual_s = name, float(headways_s.mean())
        lanes, hours = self.lanes, (self._period_s[1] - self._period_s[0]) / 3600
        headway_s = {
            k: float(lane.headways_s.mean()) if len(lane.headways_s) >= LEAST_HEADWAYS else usual_s
            for k, lane in lanes.items()
        }
        spare = {k: lane.spare(headway_s[k]) for k, lane in lanes.items()}
        ratio = volume_to_capacity(self._turns(roads), lanes, spare)
        demand, passed = int(self._is_wanted.sum()), sum(lane.passed for lane in lanes.values())
        return {
            "lanes": len(lanes),
            "saturation_flow_veh_h": sum(3600 / each for each in headway_s.values()),
            "saturation_source": source,
            "saturation_headways": len(self.headways_s),
            "green_share": sum(k.green_s for k in lanes.values()) / len(lanes) / hours / 3600,
            "capacity_veh_h": (demand / ratio if ratio else passed + sum(spare.values())) / hours,
            "volume_to_capacity": ratio,
        }


def measured_approaches(
    lines: StopLines,
    greens: Mapping[int, Green],
    passages: Records,
    cruising_rates: Floats,
    period: Period,
) -> dict[int, LaneSet]:
    """By number, for each approach with motor traffic."""
    ways: dict[int, dict[int, Way]] = {}
    for number, way in enumerate(lines.ways):
        if way.is_motor_lane:
            ways.setdefault(way.approach, {})[number] = way
    passages = passages[lines.is_motor_lane[passages["way"]]]
    owner = lines.approach_of[passages["way"]]
    order = np.argsort(owner, kind="stable")
    parts = np.split(order, np.searchsorted(owner[order], list(ways)[1:]))
    return {
        number: LaneSet.of_approach(own, greens, passages[part], period, cruising_rates[number])
        for (number, own), part in zip(ways.items(), parts, strict=False)
    }


def all_headways_s(measured: Mapping[int, LaneSet]) -> Floats:
    """The saturation headways of the whole network."""
    return np.concatenate([np.zeros(0), *(each.headways_s for each in measured.values())])


def row_of(lines: StopLines, own: LaneSet, headways_s: Floats, roads: Sequence[int]) -> Row:
    """All of `APPROACHES` but the signal's name."""
    at = lines.approaches[own.main_way.approach]
    row: Row = {"junction": at.junction, "approach": at.edge, "street": at.street or None}
    return row | own.capacity(headways_s, roads) | own.traffic()


def as_columns(rows: Sequence[Row], kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The columns that `kinds` names, each of its type."""
    return {
        name: (pd.array if kind is str else np.array)(
            [row.get(name) for row in rows], dtype="str" if kind is str else kind
        )
        for name, kind in kinds.items()
    }


def named_table(declared: Table, rows: Sequence[Row], names: Sequence[str]) -> pd.DataFrame:
    """`names` are the signals'."""
    named = [row | {"name": names[row["junction"]]} for row in rows]
    return pd.DataFrame(as_columns(named, declared.kinds), copy=False)
