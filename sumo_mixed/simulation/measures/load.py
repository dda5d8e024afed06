"""How heavily a run loaded its signals: keeps the passages, and closes them into tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import warn
from sumo_mixed.simulation.measures.approaches import approach_rows, approaches_table
from sumo_mixed.simulation.measures.backlog import Due, read_due
from sumo_mixed.simulation.measures.control_delay import cruising_rates
from sumo_mixed.simulation.measures.greens import greens_by_way
from sumo_mixed.simulation.measures.junctions import load_columns, repeats, zone_columns
from sumo_mixed.simulation.measures.passages import PASSAGE, Passages
from sumo_mixed.simulation.measures.period import demand_period, throughput_veh_h
from sumo_mixed.simulation.measures.trips import Trip
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.world import World

_NOT_MOTOR_VEHICLES = ("bicycle", "scooter", "wheelchair", "pedestrian")
_QUEUE_AT_EDGE = (
    "A signal's queue reached the network's edge and kept vehicles from entering, so its length "
    "is understated. approaches.csv marks it in queue_reaches_edge; a longer road would hold it."
)


class Load:
    """A vehicle that could not enter is still demand at each signal on its route."""

    def __init__(self, world: World, settings: SimulationSettings) -> None:
        self._world, self._from_s = world, world.now_s + settings.warm_up_s
        self._lines = world.observer.routes.stop_lines
        self.passages = Passages(world, settings)

    def question_sumo(self, loss_s: Floats, dropped: Sequence[Due]) -> None:
        """Ask for the routes of those who are not through yet."""
        world, sumo = self._world, self._world.sumo
        waiting = [read_due(sumo, name) for name in sumo.simulation.getPendingVehicles()]
        self._entered, self._kept_out = self.passages.close(loss_s), []
        for number, due in enumerate([*waiting, *dropped] if self._lines.ways else ()):
            own = self.passages.kept_out(due)
            vehicle_class = world.tracks.kinds[due.type].vehicle_class
            own["id"], own["due_s"], own["late_s"] = -1 - number, due.due_s, world.now_s - due.due_s
            own["is_motor_vehicle"] = vehicle_class not in _NOT_MOTOR_VEHICLES
            self._kept_out.append(own)

    def _gather(self, found: Sequence[Trip], trips: pd.DataFrame) -> None:
        """Put all passages into one list, with what only their trips tell."""
        world, ids = self._world, trips["id"].to_numpy()
        entered = np.concatenate([self._entered, self.passages.at_leaving(found)], dtype=PASSAGE)
        trip_of = np.zeros(len(world.tracks.people_aboard), dtype=np.int64)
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

    def close(
        self, found: Sequence[Trip], trips: pd.DataFrame, junctions: pd.DataFrame
    ) -> tuple[dict[str, float], pd.DataFrame, pd.DataFrame]:
        """Its part of runs.csv, the approaches' table, and `junctions` with more columns.

        `trips` is the table of `found`.
        """
        self._gather(found, trips)
        lines, end_s, rows = self._lines, self._world.now_s, []
        period = demand_period(trips, self._from_s, end_s)
        if end_s > self._from_s and (greens := greens_by_way(lines, self._world.signals, end_s)):
            rates = cruising_rates(*self.passages.cruising)
            rows = approach_rows(lines, self._world.lanes, greens, self._all, rates, period)
        if any(row["queue_reaches_edge"] for row in rows):
            warn(_QUEUE_AT_EDGE)
        columns = {
            "critical_volume_to_capacity": max(
                (row["volume_to_capacity"] for row in rows), default=np.nan
            ),
            "throughput_veh_h": throughput_veh_h(trips, period),
        }
        names, zones = junctions.iloc[:, :3], zone_columns(lines, self._all, len(junctions))
        wider = {**names, **zones, **junctions, **load_columns(rows, len(junctions))}
        table = approaches_table(rows, junctions["name"].tolist())
        return columns, table, pd.DataFrame(wider, copy=False)

    def passages_table(self) -> pd.DataFrame:
        """Once closed: those in the lanes for motor traffic, of any vehicle that takes room there.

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
