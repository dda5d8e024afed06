"""A signal's figures as a whole. A vehicle counts once, however many of its lines it passes."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.columns import JUNCTIONS
from sumo_mixed.simulation.measures.approaches import Row, as_columns, times_lost_s
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.vehicles.tracks import Records


def repeats(lines: StopLines, vehicles: Ints, ways: Ints) -> Bools:
    """Which passages follow one at another node of the same signal. Each vehicle's are in order."""
    order = np.argsort(vehicles, kind="stable")
    nodes = np.array([approach.node for approach in lines.approaches], np.int64)
    junction, node = lines.junction_of[ways[order]], nodes[lines.approach_of[ways[order]]]
    is_repeat = np.zeros(len(ways), bool)
    is_same = (np.diff(vehicles[order]) == 0) & (np.diff(junction) == 0)
    is_repeat[order[1:]] = is_same & (np.diff(node) != 0)
    return is_repeat


def zone_columns(lines: StopLines, passages: Records, count: int) -> dict[str, Any]:
    """For each of `count` signals: the vehicles of every class, and their mean time lost."""
    counted = passages[passages["is_counted"]]
    junction = lines.junction_of[counted["way"]]
    vehicles = np.bincount(junction[~counted["is_repeat"]], minlength=count)
    lost_s = np.bincount(junction, times_lost_s(counted), count)
    return {"vehicles": vehicles, "delay_s": lost_s / np.where(vehicles, vehicles, np.nan)}


def load_columns(rows: Sequence[Row], count: int, known: Collection[str]) -> dict[str, Any]:
    """For each of `count` signals: the sums of its approaches' flows, and the worst of the rest."""
    groups: list[list[Row]] = [[] for _ in range(count)]
    for row in rows:
        groups[row["junction"]].append(row)
    kinds = {name: kind for name, kind in JUNCTIONS.kinds.items() if name not in known}
    return as_columns([_whole(group) if group else {} for group in groups], kinds)


def _whole(group: Sequence[Row]) -> Row:
    row = {name: sum(each["arriving"][name] for each in group) for name in group[0]["arriving"]}
    for name in ("saturation_flow_veh_h", "capacity_veh_h"):
        row[name] = sum(each[name] for each in group)
    for name in ("volume_to_capacity", "queue_95_m", "queue_95_veh", "queue_reaches_edge"):
        row[name] = max(each[name] for each in group)
    if ratio := row["volume_to_capacity"]:
        row["capacity_veh_h"] = row["demand_veh_h"] / ratio
    lost_s = sum(each["delay_s"] * each["vehicles"] for each in group if each["vehicles"])
    delay_s = lost_s / row["vehicles"] if row["vehicles"] else np.nan
    return row | {"approach_delay_s": delay_s, "level_of_service": level_of_service(delay_s)}
