"""What `compare` takes for its baseline and its grid."""

import pytest
from crossroads import Crossroads, flow

from sumo_mixed.api import prepare
from sumo_mixed.study.experiment.request import Request


@pytest.mark.parametrize(
    ("options", "settings", "penetration", "baseline_penetration"),
    [
        ({}, {}, [0.5], None),
        ({"fleet": "as-is", "penetration": "0,1"}, {}, [0, 1], None),
        ({"fleet": "cacc"}, {}, [0, 0.5], 0),
        ({"fleet": "acc,cacc", "penetration": "0,1"}, {}, [0, 1], 0),
        ({"fleet": "cacc", "penetration": "0.3"}, {}, [0.3], None),
        ({"fleet": "cacc"}, {"baseline.penetration": 0.5}, [0, 0.5], 0.5),
        ({"fleet": "cacc"}, {"fleet.types": ["steady"]}, [0, 1], 0),
    ],
)
def test_a_fleet_is_set_against_no_cavs(
    options, settings, penetration, baseline_penetration, tmp_path
):
    file = Crossroads(tmp_path, flow("west", 10)).config
    experiment, _ = prepare(
        Request(scenarios=(file,), settings=settings, **options), tmp_path / "out"
    )
    assert experiment.header.penetration == penetration
    assert experiment.baseline["method"] == "none"
    assert experiment.baseline.get("penetration") == baseline_penetration


def test_the_plotted_runs_have_todays_demand(tmp_path):
    file = Crossroads(tmp_path, flow("west", 10)).config
    experiment, _ = prepare(Request(scenarios=(file,), demand="0.8,1"), tmp_path / "out")
    assert {run.point["network.demand_scale"] for run in experiment.runs() if run.trajectories} == {
        1
    }
