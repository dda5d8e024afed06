"""The means and totals of runs.csv, from a run's trips and people."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools
from sumo_mixed.columns import RUNS
from sumo_mixed.simulation.measures.trips import Fate

_UNFINISHED = [Fate.DRIVING, Fate.NEVER_ENTERED, Fate.DROPPED, Fate.LOST, Fate.NO_ROUTE]


def _ratio(amount: float, per: float) -> float:
    return float(amount / per) if per > 0 else np.nan


def _mean(values: NDArray[Any]) -> float:
    return _ratio(values.sum(), len(values))


def trip_groups(trips: pd.DataFrame, burns_fuel: Bools, is_electric: Bools) -> dict[str, Bools]:
    """The trips that each `OverTrips.group` stands for."""
    fate, classes, is_cav, counted, added, can_be_cav = (
        trips[name].to_numpy()
        for name in ("fate", "vehicle_class", "is_cav", "counted", "added", "can_be_cav")
    )
    # How many vehicles a calibrator adds depends on the method, so they have a count of their own.
    is_demand, in_means = counted & ~added, counted & (fate != Fate.UNUSED)
    cav, human = in_means & is_cav, in_means & can_be_cav & ~is_cav
    return {
        "vehicles": is_demand,
        "cavs": is_demand & is_cav,
        "unfinished": is_demand & np.isin(fate, _UNFINISHED),
        "dropped": is_demand & (fate == Fate.DROPPED),
        "removed": is_demand & (fate == Fate.REMOVED),
        "no_route_vehicles": is_demand & (fate == Fate.NO_ROUTE),
        "added": counted & added,
        "all": in_means,
        "cav": cav,
        "human": human,
        "bus": in_means & np.isin(classes, ["bus", "coach"]),
        "bicycle": in_means & (classes == "bicycle"),
        "electric": in_means & is_electric,
        "fuelled": in_means & burns_fuel,
        "fuelled cav": cav & burns_fuel,
        "fuelled human": human & burns_fuel,
    }


def over_trips(
    trips: pd.DataFrame, groups: Mapping[str, Bools], needs: str = ""
) -> dict[str, float]:
    """The columns that are declared as counts, means or rates, and that have this need."""
    distance_m = trips["distance_m"].to_numpy()

    def figure(how: str, group: str, of: str) -> float:
        if how == "count":
            return int(groups[group].sum())
        values = trips[of].to_numpy()[groups[group]]
        return (
            _mean(values)
            if how == "mean"
            else _ratio(values.sum(), distance_m[groups[group]].sum() / 1000)
        )

    return {k.name: figure(*k.over_trips) for k in RUNS if k.over_trips and k.needs == needs}


def trip_columns(trips: pd.DataFrame, groups: Mapping[str, Bools]) -> dict[str, float]:
    """With the two that are ratios of sums."""

    def total(name: str, group: str) -> float:
        return float(trips[name].to_numpy()[groups[group]].sum())

    columns, travel_s = over_trips(trips, groups), total("travel_time_s", "fuelled")
    charge = _ratio(travel_s, travel_s - total("depart_delay_s", "fuelled"))
    return columns | {
        "mean_speed_m_s": _ratio(total("distance_m", "all"), total("travel_time_s", "all")),
        "charged_fuel_g_per_km": columns["fuel_g_per_km"] * charge,
    }


def people_columns(trips: pd.DataFrame, people: pd.DataFrame) -> dict[str, float]:
    """Over the vehicles' occupants, and the people whom SUMO simulates."""
    delay_s, counted = trips["delay_s"].to_numpy(), people["counted"].to_numpy()
    driven = trips["counted"].to_numpy() & ~np.isnan(delay_s)
    aboard, walks = trips["occupants"].to_numpy()[driven], counted & people["walks"].to_numpy()
    everyone = float(aboard.sum() + counted.sum())
    total_s = aboard @ delay_s[driven] + people["delay_s"].to_numpy()[counted].sum()
    return {
        "people": everyone,
        "person_delay_s": _ratio(total_s, everyone),
        "pedestrian_delay_s": _mean(people["walk_delay_s"].to_numpy()[walks]),
        "pedestrian_longest_wait_s": max(
            people["longest_wait_s"].to_numpy()[walks], default=np.nan
        ),
    }
