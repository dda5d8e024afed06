"""Lane groups, against junctions that are worked by hand with the Highway Capacity Manual."""

import math

import numpy as np
import pandas as pd
import pytest
from crossroads import Crossroads, flow
from main_street import PRETIMED, built, edited
from support import apart

from sumo_mixed.simulation.measures.critical_path import critical_path
from sumo_mixed.simulation.measures.service import level_of_service
from sumo_mixed.simulation.turns import compass_directions

CYCLE_S = 90
BY_HAND = {
    # Volume, green, lanes, and the manual's factor for the turns.
    "EBL": (70, 11, 1, 0.95), "EBTR": (680, 31, 2, 0.987), "WBL": (80, 11, 1, 0.95),
    "WBTR": (570, 31, 2, 0.982), "NBL": (60, 10, 1, 0.95), "NBTR": (220, 20, 1, 0.952),
    "SBL": (80, 10, 1, 0.95), "SBTR": (180, 20, 1, 0.958),
}  # fmt: skip


@pytest.fixture(scope="module")
def oak(tmp_path_factory):
    """Main Street and Oak Avenue alone, pretimed and with no turn on red, for three hours."""
    folder = tmp_path_factory.mktemp("oak")
    file = edited(folder, *PRETIMED, ("Allow RTOR,1" + ",1" * 12, "Allow RTOR,1" + ",0" * 12))
    model = built(folder, file, signals=["oak avenue"], period="1:00-4:00")
    return apart("none", base={"network.file": str(model.scenario)}).recording


def saturation_flow(group):
    _, _, lanes, turning = BY_HAND[group]
    return 1900 * lanes * turning / 1.02


@pytest.mark.parametrize("name", BY_HAND)
def test_a_lane_group_is_near_the_manuals(oak, name):
    group, (volume, green_s, lanes, _) = (
        oak.movements.set_index("lane_group").loc[name],
        BY_HAND[name],
    )
    assert group.lanes == lanes and group.demand_veh_h == pytest.approx(volume, rel=0.15)
    share = green_s / CYCLE_S
    capacity = saturation_flow(name) * share
    ratio = group.demand_veh_h / capacity
    uniform_s = CYCLE_S * (1 - share) ** 2 / (2 * (1 - ratio * share))
    random_s = 900 * (ratio - 1 + math.sqrt((ratio - 1) ** 2 + 4 * ratio / capacity))
    assert group.green_share == pytest.approx(share, abs=0.005)
    # SUMO's drivers use less of the yellow, and a through queue can block a short bay.
    assert 0.8 < group.capacity_veh_h / capacity < 1
    assert group.volume_to_capacity == pytest.approx(group.demand_veh_h / group.capacity_veh_h)
    assert group.delay_s == pytest.approx(uniform_s + random_s, rel=0.2)
    assert group.arrivals_on_green == pytest.approx(share, abs=0.08)


def test_a_bay_has_its_storage_and_groups_add_up_to_their_approach(oak):
    groups = oak.movements.set_index("lane_group")
    assert groups["storage_m"][["EBL", "NBL"]].tolist() == pytest.approx([61, 36.6], abs=3)
    assert groups["storage_m"]["EBTR"] == pytest.approx(274, abs=25)
    totals = groups.assign(lost_s=groups["delay_s"] * groups["vehicles"]).groupby("approach").sum()
    whole = oak.approaches.set_index("approach").loc[totals.index]
    pd.testing.assert_series_equal(totals["vehicles"], whole["vehicles"])
    np.testing.assert_allclose(totals["lost_s"] / totals["vehicles"], whole["delay_s"])


def test_the_critical_ratio_is_the_manuals(oak):
    y = {
        k.lane_group: k.demand_veh_h / saturation_flow(k.lane_group)
        for k in oak.movements.itertuples()
    }
    path = ["WBL", "EBTR", "SBL", "NBTR"]
    assert (
        y["WBL"] + y["EBTR"] > y["EBL"] + y["WBTR"] and y["SBL"] + y["NBTR"] > y["NBL"] + y["SBTR"]
    )
    by_hand = sum(y[each] for each in path) * CYCLE_S / (CYCLE_S - 18)
    assert oak.junctions["critical_ratio"].item() == pytest.approx(by_hand, rel=0.15)
    own = oak.movements.set_index("lane_group").loc[path]
    measured_y = (own["demand_veh_h"] / own["capacity_veh_h"] * own["green_share"]).sum()
    assert oak.junctions["critical_ratio"].item() == pytest.approx(measured_y * 90 / 72, rel=0.01)
    assert set(oak.movements.query("is_critical")["lane_group"]) == set(path)


def test_the_critical_path_is_the_longest_of_an_overlap_and_the_phases_that_it_spans():
    """Letter 1 runs through the first two stages. Letter 4 only ever gives way."""
    shares = {"GGrrg": 0.2, "rGGrg": 0.3, "rrrGg": 0.35, "yyrry": 0.1, "rrrrr": 0.05}

    def path(*flow_ratios):
        greens = 0.2, 0.5, 0.3, 0.35, 0.85
        return critical_path(shares, list(enumerate(np.divide(flow_ratios, greens))))

    assert path(0.1, 0.2, 0.2, 0.25, 0.8) == (pytest.approx(0.55 / 0.85), {0, 2, 3})
    assert path(0.1, 0.4, 0.2, 0.25, 0.8) == (pytest.approx(0.65 / 0.85), {1, 3})
    assert path(0.0, 0.1, 0.2, 0.0, 0.0) == (pytest.approx(0.2 / 0.85, abs=1e-4), {0, 2, 3})


def test_a_lane_group_over_capacity_has_an_f_whatever_its_delay():
    assert (level_of_service(40, 1.01), level_of_service(40, 1.0)) == ("F", "D")


def test_a_platoon_that_is_timed_to_its_green_arrives_on_it(tmp_path):
    demand = flow("west", 86, 860, begin=61) + flow("south", 86, 860, begin=66)
    groups = Crossroads(tmp_path, demand, end=1000).run().recording.movements
    assert groups.set_index("lane_group")["arrivals_on_green"][["EBT", "NBT"]].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("bearings", "names"),
    [
        ([114, -66, 24, -156], ["EB", "WB", "NB", "SB"]),
        ([44, 130, -140], ["NB", "EB", "SB"]),
        ([0, 45, 90, 180, 270], ["NB", "NE", "EB", "SB", "WB"]),
    ],
)
def test_no_two_approaches_share_a_direction(bearings, names):
    assert compass_directions(bearings) == names
