"""A corridor, which is a chain of edges, and a run's vehicles placed by their distance along it."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.study.analysis.greens import Lights
from sumo_mixed.study.analysis.result import ResultTables

REACH_M = 1500.0
"""How far a corridor goes on before and after its signal."""
_SHORT_EDGE_M = 40.0
"""A vehicle may pass a shorter edge between two steps."""
_SLACK_M = 10.0
"""Lanes through one junction differ in length by less than this."""
_BAR_COLUMNS = ["movement", "place_m"]
_COLUMNS = ("time_s", "id", "is_cav", "position_m", "speed_m_s", "movement", "stop_distance_m")


class Corridor(NamedTuple):
    """Edges in the order driven."""

    edges: list[str]
    name: str
    origin: str | None
    """The edge at whose stop line distance is 0. With none, it counts from the corridor's start."""


class Placed(NamedTuple):
    """What a time-space diagram draws."""

    vehicles: pd.DataFrame
    """Trajectories by vehicle and time. `position_m` is along the corridor, and NaN off it."""
    bars: pd.DataFrame
    """Each stop line's `movement` and `place_m`."""


def _lanes(geometry: Mapping[str, Any]) -> pd.DataFrame:
    """By the trajectories' `lane`. A lane inside a junction has no `edge`."""
    lanes = pd.DataFrame(geometry["lanes"])
    return lanes.assign(edge=lanes["name"].str.rpartition("_")[0].where(lanes["kind"] == "road"))


def _visits(trajectories: pd.DataFrame, lanes: pd.DataFrame) -> pd.DataFrame:
    """The last row of each vehicle on each edge of its way, with that `edge` and the `next`."""
    numbers, names = pd.factorize(lanes["edge"])
    rows = trajectories.assign(edge=np.append(numbers, -1)[trajectories["lane"]])
    rows = rows[rows["edge"] >= 0].sort_values("id", kind="stable")
    rows = rows[(rows[["id", "edge"]] != rows[["id", "edge"]].shift(-1)).any(axis=1)]
    rows = rows.assign(edge=names[rows["edge"]])
    return rows.assign(next=rows.groupby("id")["edge"].shift(-1))


def _commonest(values: pd.Series) -> Any:
    modes = values.mode()
    return modes.iloc[0] if len(modes) else None


def _passed_unseen(edges: pd.DataFrame, before: str, after: str) -> list[str]:
    """The fewest short edges that lead from one edge to another."""
    short = edges["nodes"][edges["length_m"] < _SHORT_EDGE_M]
    ways: dict[int, list[str]] = {edges.at[before, "nodes"][1]: []}
    for node in (reached := list(ways)):
        if node == edges.at[after, "nodes"][0]:
            return ways[node]
        for edge, (start, end) in short.items():
            if start == node and end not in ways:
                ways[end] = [*ways[node], edge]
                reached.append(end)
    return []


def _name(edges: pd.DataFrame) -> str:
    streets = ", ".join(edges["street"][edges["street"] != ""].unique()[:3])
    first, last = edges.index[[0, -1]]
    span = f"edge {first}" + f" to {last}" * (first != last)
    return f"{streets} ({span})" if streets else span


def corridor_of(result: ResultTables, run: str, movement: int | None) -> Corridor | None:
    """Through `movement`, or else the busiest edge, and on by the ways that most vehicles take.

    None for a folder that has no geometry.
    """
    if not (geometry := result.geometry(run)):
        return None
    lanes = _lanes(geometry)
    edges = lanes.dropna(subset="edge").drop_duplicates("edge").set_index("edge")
    visits = _visits(result.trajectories(run, columns=["id", "lane", "movement"]), lanes)
    if visits.empty:
        return None
    chain, origin = [_commonest(visits["edge"])], None
    if movement is not None:
        approaches = lanes["edge"][geometry["movements"][movement]].dropna()
        own = visits[(visits["movement"] == movement) & visits["edge"].isin(approaches)]
        origin = _commonest(own["edge"] if len(own) else approaches)
        onward = _commonest(own["next"][own["edge"] == origin])
        chain = [origin] + [onward] * (onward is not None)
    for near, far in (("next", "edge"), ("edge", "next")):
        chain, length_m = chain[::-1], 0.0
        while origin is None or length_m < REACH_M:
            edge = _commonest(visits[far][visits[near] == chain[-1]])
            if edge is None or edge in chain:
                break
            if edges.at[edge, "nodes"] == edges.at[chain[-1], "nodes"][::-1]:  # a U-turn
                break
            chain.append(edge)
            length_m += edges.at[edge, "length_m"]
    filled = [[a, *_passed_unseen(edges, a, b)] for a, b in itertools.pairwise(chain)]
    chain = list(dict.fromkeys([*itertools.chain(*filled), chain[-1]]))
    return Corridor(chain, _name(edges.loc[chain]), origin)


def _starts_m(visits: pd.DataFrame, lengths_m: pd.Series) -> pd.Series:
    """Where each edge begins. The vehicles' odometers tell how long the junctions between are."""
    began_m = visits["position_m"] - visits["lane_position_m"]
    spans_m = began_m.groupby(visits["id"]).shift(-1) - began_m
    starts_m: dict[str, float] = {}
    end_m = 0.0
    for edge, length_m in lengths_m.items():
        coming = visits["edge"][(visits["next"] == edge) & visits["edge"].isin(starts_m)]
        measured_m = coming.map(starts_m) + spans_m[coming.index]
        starts_m[edge] = measured_m.median() if len(coming) else end_m
        end_m = starts_m[edge] + length_m
    return pd.Series(starts_m, dtype=float)


def _stop_lines(
    visits: pd.DataFrame, stops: pd.Series, ends_m: pd.Series, lights: Lights
) -> tuple[pd.DataFrame, pd.Index]:
    """The bars, and the visits to their edges of vehicles that turn off or see another light."""
    bars, strays, edges = [], visits.index[:0], list(ends_m.index)
    for at, edge in enumerate(edges):
        movements = stops.index[stops == edge]
        own = visits[visits["movement"].isin(movements)].drop_duplicates("id", keep="last")
        own = own[own["edge"].isin(edges[: at + 1])]
        stays = own["next"].isna() | own["next"].isin(edges[at + 1 :])
        crossing = own["movement"][stays & own["next"].notna()]
        if (movement := _commonest(crossing if len(crossing) else own["movement"])) is None:
            continue
        bars.append((movement, ends_m[edge]))
        alike = [each for each in own["movement"].unique() if lights.are_alike(each, movement)]
        strays = strays.union(own.index[~(stays & own["movement"].isin(alike))])
    return pd.DataFrame(bars, columns=_BAR_COLUMNS), strays


def along_corridor(result: ResultTables, run: str, corridor: Corridor) -> Placed:
    """Each vehicle while it is on the corridor."""
    geometry = result.geometry(run)
    lanes = _lanes(geometry)
    lengths_m = lanes.groupby("edge")["length_m"].first().reindex(corridor.edges).dropna()
    ways = result.trajectories(run, columns=["id", "lane"])
    users = ways["id"][ways["lane"].isin(lanes.index[lanes["edge"].isin(corridor.edges)])].unique()
    del ways  # a city's are large
    table = result.trajectories(run, columns=[*_COLUMNS, "lane", "lane_position_m"], ids=users)
    table = table.sort_values("id", kind="stable", ignore_index=True)
    visits = _visits(table, lanes)
    starts_m = _starts_m(visits, lengths_m)
    starts_m -= (starts_m + lengths_m).get(corridor.origin, 0.0)
    stops = pd.Series(geometry["movements"], dtype=object).explode().map(lanes["edge"])
    bars, strays = _stop_lines(visits, stops, starts_m + lengths_m, Lights(result, run))

    edge = table["lane"].map(lanes["edge"])
    shift_m = edge.map(starts_m).astype(float) + table["lane_position_m"] - table["position_m"]
    visit = pd.Series(visits.index, visits.index).reindex(table.index).bfill()
    shift_m = shift_m.mask(visit.isin(strays))
    # Inside a junction the odometer places a vehicle, if it comes out on the corridor again.
    is_link = edge.isna() & (table["lane"] >= 0)
    known_m = shift_m.fillna(np.inf).mask(is_link).groupby(table["id"])
    before_m = known_m.ffill()
    shift_m = shift_m.mask(is_link & ((before_m - known_m.bfill()).abs() < _SLACK_M), before_m)
    # A jump, as in a teleport or on a new lap, breaks the line.
    shift_m = shift_m.mask(shift_m.groupby(table["id"]).diff().abs() >= _SLACK_M)
    position_m = table["position_m"] + shift_m
    if len(bars):  # those who join after the last signal have nothing to do with any
        first_m = position_m.groupby(table["id"]).transform("min")
        position_m = position_m.where(first_m <= bars["place_m"].max())
    return Placed(table.assign(position_m=position_m), bars)


def by_odometer(result: ResultTables, run: str, movement: int | None) -> Placed:
    """Without a corridor: all vehicles, or those of one movement away from other signals."""
    bars = pd.DataFrame(columns=_BAR_COLUMNS)
    table = result.trajectories(run, columns=_COLUMNS).sort_values("id", kind="stable")
    if movement is None:
        return Placed(table, bars)
    last = table[table["movement"] == movement].drop_duplicates("id", keep="last").set_index("id")
    position_m = table["position_m"] - table["id"].map(last["position_m"] + last["stop_distance_m"])
    is_own = (table["movement"] == movement) | position_m.between(0, _SHORT_EDGE_M)
    is_own |= (position_m >= 0) & (table["movement"] < 0)
    bars.loc[0] = movement, 0.0
    return Placed(table.assign(position_m=position_m.where(is_own)), bars)
