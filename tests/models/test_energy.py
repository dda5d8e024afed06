import casadi
import numpy as np
import pandas as pd
import pytest

from sumo_mixed.models.energy import (
    AKCELIK,
    Arrb,
    Electric,
    arrb_ml_s,
    energy_by_vehicle,
    vt_micro_ml_s,
)

SPEED, ACCEL = (axis.ravel() for axis in np.mgrid[0:30:16j, -4:3:29j])


def test_arrb_is_the_formula_that_zheng_prints():
    force = 0.333 + 0.00108 * SPEED**2 + 1.2 * ACCEL
    pulling = 0.444 + 0.09 * force * SPEED + 0.054 * ACCEL**2 * SPEED * (ACCEL > 0)
    assert Arrb().fuel_ml_s(SPEED, ACCEL) == pytest.approx(np.where(force > 0, pulling, 0.444))


def test_akcelik_is_the_formula_that_chen_prints():
    power = 0.269 * SPEED + 0.0171 * SPEED**2 + 0.000672 * SPEED**3 + 1.68 * ACCEL * SPEED
    rate = 0.666 + 0.072 * power.clip(0) + 0.0344 * 1.68 * ACCEL.clip(0) ** 2 * SPEED
    assert AKCELIK.fuel_ml_s(SPEED, ACCEL) == pytest.approx(rate)


def test_smoothed_arrb_has_a_derivative_at_its_kink():
    accel = casadi.SX.sym("accel")
    rate = arrb_ml_s(10.0, accel, Arrb().law(), 1.0, 0.1)
    slope = casadi.Function("slope", [accel], [casadi.gradient(rate, accel)])
    coasting = -(0.333 + 0.108) / 1.2
    assert float(slope(coasting)) == pytest.approx(0.09 * 1.2 * 10 / 2, rel=0.01)


def test_vt_micro_has_its_reference_rates_and_stays_bounded():
    assert vt_micro_ml_s(np.array([0.0, 15.0]), np.zeros(2)) == pytest.approx([0.533, 1.40], 3e-3)
    assert vt_micro_ml_s(np.array([15.0]), np.array([-4.5])) < 1


def test_a_lossless_electric_car_draws_its_gain_in_kinetic_energy():
    losses = {"rolling_coefficient": 0, "drag_area_m2": 0, "auxiliary_kw": 0}
    trip = pd.DataFrame({"id": 3, "time_s": [0, 1, 4, 6], "speed_m_s": [0, 2, 20, 10]})
    for regained, expected_kj in ((1, 75), (0, 300)):
        car = Electric(**losses, drive_efficiency=1, regeneration_efficiency=regained)
        assert energy_by_vehicle(trip, car.power_kw)[3] == pytest.approx(expected_kj)


def test_energy_is_summed_by_vehicle_in_any_order_of_rows():
    table = pd.DataFrame({"id": [7, 2, 7, 2, 2, 9], "time_s": [5, 2, 4.5, 0, 1, 3], "speed_m_s": 0})
    used = energy_by_vehicle(table, Arrb().fuel_ml_s)
    assert used.to_dict() == pytest.approx({2: 0.888, 7: 0.222, 9: 0})
