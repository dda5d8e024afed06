"""What would make a retiming run for ever is bounded or refused."""

import pytest
from crossroads import Crossroads, flow

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.settings import PARTS, Limits
from sumo_mixed.simulation.child_process import in_child_process
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import Run, configure


def test_the_final_runs_count_against_the_limit(tmp_path):
    with pytest.raises(InputError, match="1,000,005 runs"):
        sumo_mixed.retime("town", seeds=66_667, out=tmp_path)


def test_placeholder_greens_do_not_widen_the_search(tmp_path):
    road = Crossroads(tmp_path, flow("west", 9), "Grr:10000 yrr:3 rGr:10000 ryr:3")
    config = configure(parse_method("none"), {"network.file": str(road.config)}, tmp_path)
    inventory = in_child_process(take_inventory, (Run(config, 0.0, 1), Limits()))
    assert Bounds(inventory, Limits(), PARTS).high_s == 120
    with pytest.raises(InputError, match="cycle of 20006 s"):
        Bounds(inventory, Limits(), ["greens"])
