"""`mpc` on networks that it was not written for."""

from pathlib import Path

import pytest

from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import Run, configure


def measure(method, settings):
    return Run(configure(parse_method(method), settings, Path()), 0.5, 1).execute().metrics


@pytest.mark.parametrize(
    "name, end_s, signal, v2x",
    [
        ("cologne1", 25400, "none", {}),
        ("cologne3", 25350, "actuated", {"v2x.packet_loss": 0.5, "v2x.range_m": 150}),
        ("ingolstadt1", 57800, "max-pressure", {}),
    ],
)
def test_it_is_as_safe_as_no_control(scenarios, name, end_s, signal, v2x):
    settings = {"network.file": scenarios / name / f"{name}.sumocfg", **v2x}
    settings["simulation.sumo_options"] = ["--end", str(end_s)]
    plain, ours = (measure(f"{driver}+{signal}", settings) for driver in ("none", "mpc"))
    for count in ("collisions", "red_light_runs", "teleports", "solver_failures"):
        assert ours[count] <= plain[count]
    assert ours["fuel_g_per_km"] != plain["fuel_g_per_km"]
    assert ours["delay_s"] < 1.3 * plain["delay_s"]


def test_it_drives_the_four_leg_intersection():
    road = {"kind": "intersection", "approach_m": 400, "exit_m": 100, "duration_s": 40}
    settings = {f"network.{key}": value for key, value in road.items()}
    plain, ours = (measure(method, settings) for method in ("none", "mpc"))
    assert ours["collisions"] == ours["red_light_runs"] == ours["solver_failures"] == 0
    assert ours["cav_waiting_time_s"] < plain["cav_waiting_time_s"]
