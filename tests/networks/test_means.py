"""Each road's own means leave out the vehicles of the warm-up."""

import pytest
from support import simulate

from sumo_mixed.networks.approach import Approach
from sumo_mixed.networks.arterial import Arterial
from sumo_mixed.networks.corridor import Corridor


@pytest.mark.parametrize(
    ("network", "column"),
    [(Approach, "arrb_fuel_ml"), (Arterial, "arrb_fuel_ml"), (Corridor, "energy_mj")],
)
def test_a_mean_over_one_counted_vehicle_is_its_own_figure(network, column, tmp_path):
    road = {"network.kind": network.__name__.lower()}
    recording = simulate("none", base=road, penetration=0, trajectories=True).recording
    trips = recording.trips
    trips["counted"] = trips.index == trips.index[-1]
    means, last = network().build(tmp_path, 1, 0).measure(recording), trips.iloc[-1]
    assert trips[column].nunique() > 1
    if network is Approach:
        assert means["fuel_l_per_100km"] == pytest.approx(100 * last[column] / last["distance_m"])
    else:
        assert means[column] == last[column]
