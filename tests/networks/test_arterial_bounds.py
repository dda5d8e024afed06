"""The `free_` columns against free runs in SUMO, and what the fuel model does to the front."""

import numpy as np
import pytest
from arterial_runs import compiled, in_sumo

NEVER_RED = {"green_s": 1000, "offsets_s": (0, 0), "arrivals": "regular", "duration_s": 3}


def free_run(entry_m_s, limit_m_s):
    speeds = {"entry_speed_m_s": entry_m_s, "human.desired_speed_m_s": limit_m_s}
    return in_sumo("none", 0, NEVER_RED | speeds).metrics


def test_the_fuel_bound_is_a_cruise_where_idling_and_air_drag_balance():
    # Fuel per metre is idle / v + beta (b1 + b2 v^2), which is least where its derivative is 0.
    speed = (0.444 / (2 * 0.09 * 0.00108)) ** (1 / 3)
    bound = free_run(15, 15)["free_arrb_fuel_ml"]
    assert bound == pytest.approx(free_run(speed, speed)["arrb_fuel_ml"], rel=1e-5)


@pytest.mark.parametrize("metric", ["arrb_fuel_ml", "vt_micro_fuel_ml", "electric_energy_kj"])
def test_a_limit_below_the_thriftiest_speed_sets_the_bound(metric):
    metrics = free_run(6, 6)
    assert metrics[f"free_{metric}"] == pytest.approx(metrics[metric])
    assert metrics[f"free_{metric}"] > free_run(15, 15)[f"free_{metric}"]


def test_a_free_human_is_just_slower_than_the_time_bound_and_far_thirstier_than_the_fuel_bound():
    metrics = free_run(10, 18)
    assert metrics["free_corridor_time_s"] == pytest.approx(3.2 + (1300 - 3.2 * 14) / 18)
    assert 0 < metrics["corridor_time_s"] - metrics["free_corridor_time_s"] < 0.5
    assert metrics["arrb_fuel_ml"] > 1.15 * metrics["free_arrb_fuel_ml"]


@pytest.mark.parametrize(
    ("arrb", "is_wide"),
    [
        ({}, False),
        ({"accel_efficiency_ml_kj_m_s2": 0.45}, False),
        ({"idle_ml_s": 0.0888}, True),
        ({"air_drag_kn_s2_m2": 0.0054}, True),
    ],
)
def test_long_offsets_pay_only_in_a_car_that_is_thriftiest_at_a_low_speed(arrb, is_wide):
    offsets = np.arange(26, 56, 2)
    fuel = [compiled(0.6, {"offsets_s": (s, s), "arrb": arrb})["arrb_fuel_ml"] for s in offsets]
    assert (offsets[np.argmin(fuel)] > 42) == is_wide
