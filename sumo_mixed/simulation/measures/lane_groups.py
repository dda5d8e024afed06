"""Splits each approach into lane groups, and measures them as the Highway Capacity Manual does."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from sumo_mixed.simulation.measures.approaches import LaneSet, Row, all_headways_s, row_of
from sumo_mixed.simulation.measures.capacity import LEAST_HEADWAYS
from sumo_mixed.simulation.measures.critical_path import critical_path
from sumo_mixed.simulation.measures.period import Period
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.simulation.turns import Turns, main_turns
from sumo_mixed.simulation.upstream import Upstream
from sumo_mixed.simulation.world import World


class LaneGroups:
    """A turn's own lanes are a group, and so are all the lanes that go straight on."""

    def __init__(self, world: World) -> None:
        """While SUMO runs."""
        self._world, lanes, lines = world, world.lanes, world.stop_lines
        self._turns, turns_of = Turns(world.sumo, lanes, lines), defaultdict(set)
        for way, turn in zip(lines.ways, self._turns.turn, strict=True):
            turns_of[way.lane].add(turn)
        self._turns_of = {lane: main_turns(own) for lane, own in turns_of.items()}
        self._upstream = Upstream(lanes, {approach.node for approach in lines.approaches})

    def _groups(self, lanes: Iterable[int]) -> dict[str, list[int]]:
        """By their turns, from left to right."""
        kinds = defaultdict(list)
        for lane in lanes:
            kinds["T" if "T" in self._turns_of[lane] else self._turns_of[lane]].append(lane)
        groups = {
            main_turns("".join(map(self._turns_of.__getitem__, k))): k for k in kinds.values()
        }
        return dict(sorted(groups.items(), key=lambda each: list(map("ULTR".index, each[0]))))

    def _storage_m(self, approach: LaneSet, own: list[int], turns: str) -> float:
        """The lanes' mean length, back to the signal before or to where a bay begins."""
        trace = self._upstream.trace(list(approach.lanes))
        others = [] if "T" in turns else [lane for lane in approach.lanes if lane not in own]
        return float(np.mean([trace.joins(lane, others)[0] for lane in own]))

    def _state_shares(self, period: Period) -> dict[int, dict[str, float]]:
        """By signal."""
        changes: dict[int, list[tuple[float, str]]] = defaultdict(list)
        for time_s, junction, state, _ in self._world.signals.log:
            changes[junction].append((time_s, state))
        shares: dict[int, dict[str, float]] = {}
        for junction, own in changes.items():
            times_s = np.clip([*(k for k, _ in own), period.end_s], period.start_s, period.end_s)
            shares[junction] = defaultdict(float)
            for (_, state), shown_s in zip(own, np.diff(times_s).tolist(), strict=True):
                if shown_s:
                    shares[junction][state] += shown_s / (period.end_s - period.start_s)
        return shares

    def rows(self, measured: Mapping[int, LaneSet], period: Period) -> list[Row]:
        """All of `MOVEMENTS` but the signal's name, and each one's signal's `critical_ratio`."""
        world, everywhere_s = self._world, all_headways_s(measured)
        by_signal: dict[int, list[Row]] = defaultdict(list)
        for number, approach in measured.items():
            direction, own_s = self._turns.direction[number], approach.headways_s
            headways_s = own_s if len(own_s) >= LEAST_HEADWAYS else everywhere_s
            for turns, lanes in (groups := self._groups(approach.lanes)).items():
                group = approach.part(lanes) if len(groups) > 1 else approach
                row = row_of(world.stop_lines, group, headways_s, world.lanes.road)
                first = world.signals.junctions[row["junction"]].first_movement
                row |= {
                    "direction": direction,
                    "lane_group": direction + turns,
                    "level_of_service": level_of_service(row["delay_s"], row["volume_to_capacity"]),
                    "storage_m": self._storage_m(approach, lanes, turns),
                    "arrivals_on_green": group.arrivals_on_green,
                    "letter": group.main_way.movement - first,
                }
                by_signal[row["junction"]].append(row)
        shares = self._state_shares(period)
        for junction, own in by_signal.items():
            groups_loads = [(row["letter"], row["volume_to_capacity"]) for row in own]
            ratio, path = critical_path(shares[junction], groups_loads)
            for at, row in enumerate(own):
                row |= {"critical_ratio": ratio, "is_critical": at in path}
        return [row for own in by_signal.values() for row in own]
