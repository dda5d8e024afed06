import numpy as np

from sumo_mixed import PerVehicle


def test_a_number_for_each_vehicle_grows_and_keeps_what_it_has():
    numbers = PerVehicle(-1.0)
    numbers[np.array([3, 5000])] = np.array([0.5, 7.0])
    assert numbers[np.array([3, 4, 5000, 90_000])].tolist() == [0.5, -1, 7, -1]
