"""Picks the figures for people, other modes and lost vehicles that a scenario has."""

import numpy as np

from sumo_mixed.study.analysis.result import ResultTables

_MODES = (
    "bus_delay_s", "bicycle_delay_s", "pedestrian_delay_s", "pedestrian_longest_wait_s",
    "electricity_wh_per_km",
)  # fmt: skip
_NOTES = {
    "person_delay_s": "Delay per person is a mean over walkers, riders and vehicles' occupants.",
    "electricity_wh_per_km": "Electricity is over electric kilometres, and fuel over the rest.",
    "removed": "A removed vehicle was taken off the road by the scenario itself.",
    "dropped": "A dropped vehicle waited to enter for longer than max-depart-delay.",
    "no_route_vehicles": "A vehicle with no route is charged until the end of the run.",
    "added": "An added vehicle came from a calibrator, and is in no mean.",
}


def mode_metrics(result: ResultTables) -> list[str]:
    """Delay per person where it is not just that per vehicle, and each mode that is present."""
    runs = result.runs
    known = runs.dropna(subset="person_delay_s")
    present = [name for name in _MODES if runs[name].notna().any()]
    has_modes = any(name.endswith("delay_s") for name in present)
    differs = not np.allclose(known["person_delay_s"], known["delay_s"])
    return ["person_delay_s"] * (differs or (has_modes and len(known) > 0)) + present


def fate_counts(result: ResultTables) -> list[str]:
    """The counts of vehicles that came or went irregularly, where some run has any."""
    names = "removed", "dropped", "no_route_vehicles", "added"
    return [name for name in names if (result.runs[name] > 0).any()]


def explanation(metrics: list[str]) -> str:
    """What a reader cannot tell from these columns' labels."""
    return " ".join(_NOTES[name] for name in metrics if name in _NOTES)
