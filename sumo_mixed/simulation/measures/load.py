"""How heavily a run loaded its signals: keeps the passages, and closes them into tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sumo_mixed.columns import APPROACHES, MOVEMENTS
from sumo_mixed.errors import warn
from sumo_mixed.simulation.measures.accounts import Accounts
from sumo_mixed.simulation.measures.approaches import (
    all_headways_s,
    measured_approaches,
    named_table,
    row_of,
)
from sumo_mixed.simulation.measures.backlog import read_due
from sumo_mixed.simulation.measures.control_delay import cruising_rates
from sumo_mixed.simulation.measures.greens import greens_by_way
from sumo_mixed.simulation.measures.junctions import load_columns, repeats, zone_columns
from sumo_mixed.simulation.measures.lane_groups import LaneGroups
from sumo_mixed.simulation.measures.links import links_table
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.measures.passages import PASSAGE, Passages
from sumo_mixed.simulation.measures.trips import Trip
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.world import TrackedWorld

_NOT_MOTOR_VEHICLES = ("bicycle", "scooter", "wheelchair", "pedestrian")
_QUEUE_AT_EDGE = (
    "The queue on '{approach}' reached the network's edge and kept vehicles from entering, so its "
    "length is understated; a longer road would hold it."
)


class Load(Measure):
    """A vehicle that could not enter is still demand at each signal on its route."""

    def __init__(
        self, world: TrackedWorld, settings: SimulationSettings, accounts: Accounts, meter: Meter
    ) -> None:
        self._world, self._from_s = world, world.now_s + settings.warm_up_s
        self._lines, self._accounts, self._meter = world.stop_lines, accounts, meter
        self._passages, self._groups = Passages(world, settings), LaneGroups(world)

    def observe(self, step: Step) -> None:
        self._passages.observe(self._meter.loss_s)

    def finish(self) -> None:
        """Ask for the routes of those who are not through yet."""
        world, sumo, dropped = self._world, self._world.sumo, self._accounts.dropped()
        waiting = [read_due(sumo, name) for name in sumo.simulation.getPendingVehicles()]
        self._entered, self._kept_out = self._passages.close(self._meter.loss_s), []
        for number, due in enumerate([*waiting, *dropped] if self._lines.ways else ()):
            own = self._passages.kept_out(due)
            vehicle_class = world.register.kinds[due.type].vehicle_class
            own["id"], own["due_s"], own["late_s"] = -1 - number, due.due_s, world.now_s - due.due_s
            own["is_motor_vehicle"] = vehicle_class not in _NOT_MOTOR_VEHICLES
            self._kept_out.append(own)

    def _gather(self, found: Sequence[Trip], trips: pd.DataFrame) -> None:
        """Put all passages into one list, with what only their trips tell."""
        world, ids = self._world, trips["id"].to_numpy()
        entered = np.concatenate([self._entered, self._passages.at_leaving(found)], dtype=PASSAGE)
        trip_of = np.zeros(len(world.register), dtype=np.int64)
        trip_of[ids[ids >= 0]] = np.flatnonzero(ids >= 0)
        for field, column in (
            ("due_s", trips["due_s"]),
            ("late_s", trips["depart_delay_s"]),
            ("is_motor_vehicle", ~trips["vehicle_class"].isin(_NOT_MOTOR_VEHICLES)),
        ):
            entered[field] = column.to_numpy()[trip_of[entered["id"]]]
        self._all = every = np.concatenate([entered, *self._kept_out], dtype=PASSAGE)
        has_come = (every["free_s"] - every["late_s"] < world.now_s) & ~np.isnan(every["loss_s"])
        has_come |= every["passed_s"] < np.inf
        every["is_counted"] = has_come & (every["due_s"] >= world.counts_from_s)
        every["is_repeat"] = repeats(self._lines, every["id"], every["way"])

    def close(self, outcome: Outcome) -> None:
        world, recording = self._world, outcome.recording
        self._gather(self._accounts.found, recording.trips)
        lines, end_s, period, rows = self._lines, world.now_s, self._accounts.period, []
        groups = []
        if end_s > self._from_s and (greens := greens_by_way(lines, self._world.signals, end_s)):
            rates = cruising_rates(*self._passages.cruising)
            measured = measured_approaches(lines, greens, self._all, rates, period)
            headways_s, groups = all_headways_s(measured), self._groups.rows(measured, period)
            rows = [row_of(lines, own, headways_s, world.lanes.road) for own in measured.values()]
        for row in (each for each in rows if each["queue_reaches_edge"]):
            warn(_QUEUE_AT_EDGE.format(approach=row["approach"]))
        ratios = (row["volume_to_capacity"] for row in rows)
        outcome.metrics["critical_volume_to_capacity"] = max(ratios, default=np.nan)
        junctions = self._meter.junctions(world.signals.junctions)
        names, zones = junctions.iloc[:, :3], zone_columns(lines, self._all, len(junctions))
        wider = {**names, **zones, **junctions}
        wider |= load_columns(rows, len(junctions), wider)
        critical = {row["junction"]: row["critical_ratio"] for row in groups}
        wider["critical_ratio"] = np.array([critical.get(k, np.nan) for k in range(len(junctions))])
        recording.approaches = named_table(APPROACHES, rows, junctions["name"].tolist())
        recording.movements = named_table(MOVEMENTS, groups, junctions["name"].tolist())
        recording.junctions, recording.passages = pd.DataFrame(wider, copy=False), self._table()
        recording.links = links_table(world.lanes, self._meter.lane_use)

    def _table(self) -> pd.DataFrame:
        """The passages in the lanes for motor traffic, of any vehicle that takes room there.

        `wanted_s` is when the vehicle would have passed with no delay at all. One that never
        entered has a negative number, and a turn with no letter has the movement -1.
        """
        lines = self._lines
        passages = self._all[lines.is_motor_lane[self._all["way"]]]
        columns = {
            "vehicle": passages["id"],
            "link": passages["way"],
            "movement": lines.movement_of[passages["way"]],
            "lane": lines.lane_of[passages["way"]],
            "wanted_s": passages["free_s"] - passages["late_s"],
            **{name: passages[name] for name in ("queued_s", "passed_s")},
        }
        return pd.DataFrame(columns, copy=False)
