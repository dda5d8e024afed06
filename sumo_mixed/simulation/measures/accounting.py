"""Turns SUMO's trip records into a run's figures, over every vehicle that was due."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.simulation.sumo.connection import Sumo

_COLUMNS = {
    "vehicle": str, "id": int, "is_cav": bool, "type": str, "due_s": float, "depart_s": float,
    "arrival_s": float, "finished": bool, "travel_time_s": float, "depart_delay_s": float,
    "delay_s": float, "waiting_time_s": float, "stops": int, "distance_m": float, "fuel_g": float,
    "co2_g": float,
}  # fmt: skip


class Discards:
    """Finds the vehicles that `max-depart-delay` drops, of which SUMO leaves no record."""

    def __init__(self, sumo: Sumo) -> None:
        self._sumo = sumo
        self._is_needed = not sumo.simulation.getOption("max-depart-delay").startswith("-")
        self._due_s: dict[str, float] = {}

    def watch(self, now_s: float) -> None:
        """Note when each newly loaded vehicle is due."""
        if not self._is_needed:
            return
        known = set(self._sumo.vehicle.getLoadedIDList())
        for name in self._sumo.simulation.getLoadedIDList():
            late_s = self._sumo.vehicle.getDepartDelay(name) if name in known else 0.0
            self._due_s[name] = now_s - late_s

    def due_before(self, end_s: float) -> dict[str, float]:
        """Every vehicle seen that was due by `end_s`, with its time."""
        return {name: due_s for name, due_s in self._due_s.items() if due_s < end_s}


def _never_entered(name: str, kind: str, due_s: float, end_s: float) -> tuple[Any, ...]:
    late_s = end_s - due_s
    return (name, kind, due_s, np.nan, np.nan, False, late_s, late_s, late_s, late_s, 0, 0, 0, 0)


def _records(path: Path, end_s: float) -> Iterator[tuple[Any, ...]]:
    for _, element in ET.iterparse(path):
        if element.tag != "tripinfo":
            continue
        trip = element.attrib
        depart_s, late_s = float(trip["depart"]), float(trip["departDelay"])
        if depart_s < 0:
            if late_s > 0:
                yield _never_entered(trip["id"], trip["vType"], end_s - late_s, end_s)
        else:
            emissions = element.find("emissions")
            emitted = {} if emissions is None else emissions.attrib
            arrival_s = float(trip["arrival"])
            finished = arrival_s >= 0 and not trip.get("vaporized")
            # A vehicle that was taken off the road has not got there: it is charged to the end.
            removed_s = end_s - arrival_s if arrival_s >= 0 and not finished else 0.0
            yield (
                *(trip["id"], trip["vType"], depart_s - late_s, depart_s),
                *(arrival_s if finished else np.nan, finished),
                *(float(trip["duration"]) + late_s + removed_s, late_s),
                float(trip["timeLoss"]) + late_s + removed_s,
                *(float(trip["waitingTime"]) + late_s, int(trip["waitingCount"])),
                max(float(trip["routeLength"]), 0.0),
                *(float(emitted.get(key, 0)) / 1000 for key in ("fuel_abs", "CO2_abs")),
            )
        element.clear()


def read_trips(
    path: Path,
    end_s: float,
    id_of: Mapping[str, int],
    is_cav: Mapping[str, bool],
    loaded_due_s: Mapping[str, float],
) -> pd.DataFrame:
    """A row for each vehicle that was due, whether it arrived, got stuck or never entered."""
    records = list(_records(path, end_s))
    recorded = {record[0] for record in records}
    records += [
        _never_entered(name, "", due_s, end_s)
        for name, due_s in loaded_due_s.items()
        if name not in recorded
    ]
    rows = [(r[0], id_of.get(r[0], -1), is_cav.get(r[0], False), *r[1:]) for r in records]
    trips = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return trips.sort_values(["due_s", "vehicle"], ignore_index=True)


def _ratio(amount: float, per: float) -> float:
    return float(amount / per) if per > 0 else np.nan


def trip_columns(trips: pd.DataFrame) -> dict[str, float]:
    """The means and totals of runs.csv."""
    km = trips.distance_m.sum() / 1000
    columns = {
        "vehicles": len(trips),
        "cavs": int(trips.is_cav.sum()),
        "unfinished": int((~trips.finished).sum()),
        "travel_time_s": trips.travel_time_s.mean(),
        "delay_s": trips.delay_s.mean(),
        "waiting_time_s": trips.waiting_time_s.mean(),
        "mean_speed_m_s": _ratio(trips.distance_m.sum(), trips.travel_time_s.sum()),
        "fuel_g_per_km": _ratio(trips.fuel_g.sum(), km),
        "co2_g_per_km": _ratio(trips.co2_g.sum(), km),
        "stops_per_vehicle": trips.stops.mean(),
    }
    for kind, group in (("cav", trips[trips.is_cav]), ("human", trips[~trips.is_cav])):
        columns[f"{kind}_delay_s"] = group.delay_s.mean()
        columns[f"{kind}_waiting_time_s"] = group.waiting_time_s.mean()
        columns[f"{kind}_fuel_g_per_km"] = _ratio(group.fuel_g.sum(), group.distance_m.sum() / 1000)
    return columns
