"""Notices a finished run that had nobody to measure, or nobody who could be a CAV."""

import pandas as pd

from sumo_mixed.errors import NothingToMeasureError, warn
from sumo_mixed.simulation.measures.trips import Fate
from sumo_mixed.simulation.vehicles.assignment import Assignment


def check_warm_up(trips: pd.DataFrame, people: pd.DataFrame, warm_up_s: float, to_s: float) -> None:
    """Refuse a run whose warm-up, which ends at `to_s`, takes in all its vehicles or people."""
    trips = trips[trips["fate"] != Fate.UNUSED]
    table, column, who = (
        (trips, "due_s", "vehicle") if len(trips) else (people, "depart_s", "person")
    )
    if len(table) and not table["counted"].any():
        raise NothingToMeasureError(
            f"simulation.warm_up_s = {warm_up_s:g} leaves nothing to measure, as the last {who} is "
            f"due {table[column].max() - to_s + warm_up_s:.0f} s after the scenario's begin"
        )


def warn_of_nobody(trips: pd.DataFrame, people: pd.DataFrame, assignment: Assignment) -> None:
    """Neither is refused, since another seed of a sparse demand may have someone."""
    if trips.empty and people.empty:
        warn(
            "No vehicle or person was due between the scenario's begin and its end, so there is "
            "nothing to measure; check those times and its route-files."
        )
    elif assignment.penetration > 0 and len(trips) and not trips["can_be_cav"].any():
        warn(
            "No vehicle of the scenario can be a CAV, so penetration has no effect; name some in "
            "fleet.types or fleet.classes."
        )
