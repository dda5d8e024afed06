"""Sets the saturation flow of a user's own drivers beside field values."""

import pandas as pd

from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.experiment.axes import FLEET, HUMANS

FIELD_FLOWS_VEH_H = (1550, 2100)
"""For a lane. The Highway Capacity Manual's base is 1,900, or 1,750 in a small town, and turns take
up to 15% off."""
_MOST_RUNS, _LEAST_HEADWAYS = 3, 30


def _of_own_drivers(result: ResultTables) -> pd.DataFrame:
    """The finished runs in which the scenario's own drivers drove every vehicle."""
    runs, settings = select(result.runs, {"status": "ok"}), result.manifest["settings"]
    if "human_headway_s" in runs:
        runs = runs[runs["human_headway_s"].isna()]
    if HUMANS in runs:
        runs = select(runs, {HUMANS: "as-is"})
    fleet = runs[FLEET] if FLEET in runs else settings.get("fleet", {}).get("kind", "as-is")
    is_plain = (runs["safety_checked_commands"] == 0) & (fleet == "as-is")
    return runs[(runs["cavs"] == 0) | is_plain]


def discharge_lines(result: ResultTables) -> list[str]:
    """A warning, if queues leave the signals far faster or more slowly than real ones do."""
    if result.manifest["settings"]["network"].get("kind") != "sumocfg":
        return []
    tables = [result.approaches(run) for run in _of_own_drivers(result)["run"].head(_MOST_RUNS)]
    if not (tables := [select(each, {"saturation_source": "measured"}) for each in tables]):
        return []
    rows = pd.concat(tables)
    if (count := rows["saturation_headways"].sum()) < _LEAST_HEADWAYS:
        return []
    total_s = (rows["saturation_headways"] * rows["lanes"] / rows["saturation_flow_veh_h"]).sum()
    low, high = FIELD_FLOWS_VEH_H
    if low <= (flow_veh_h := count / total_s) <= high:
        return []
    return [
        f"Warning: this scenario's drivers leave a queue at {round(flow_veh_h, -1):,.0f} veh/h a "
        f"lane, and field values are about {low:,} to {high:,}. Delay is probably "
        f"{'understated' if flow_veh_h > high else 'overstated'}. Set "
        "humans.saturation_flow_veh_h to your own measurement, or to 1900."
    ]
