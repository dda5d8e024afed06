"""--vc means, on each road, the capacity that SUMO's humans reach there."""

import numpy as np
import pytest
from support import command, simulate

from sumo_mixed import InputError, Result
from sumo_mixed.networks.approach import Approach
from sumo_mixed.networks.corridor import Corridor
from sumo_mixed.networks.freeway import Freeway
from sumo_mixed.study.experiment.comparison import experiment_of
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.running.manifest import manifest_of
from sumo_mixed.study.store.folder import Store

VC = "network.volume_to_capacity"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("road", "settings"),
    [
        (Corridor, {}),
        (Corridor, {"green_s": 25, "red_s": 45}),
        (Approach, {}),
        (Approach, {"green_s": 30, "red_s": 37}),
        (Approach, {"humans": "idm"}),
    ],
)
def test_an_overloaded_signal_serves_the_stated_capacity(road, settings):
    network = road(**settings)
    base = {f"network.{key}": value for key, value in settings.items()}
    base |= {"network.kind": road.__name__.lower(), "network.vehicles": 70, VC: 1.6}
    recording = simulate("none", penetration=0, base=base).recording
    cycle_s = getattr(network, "cycle_s", network.green_s + network.red_s)
    left_s = np.sort(recording.trips["arrival_s"])
    served = np.diff(np.flatnonzero(np.diff(left_s) > 15))[1:]
    assert len(served) and served == pytest.approx(network.capacity_veh_h * cycle_s / 3600)
    due_s = recording.trips["due_s"]
    assert 3600 / due_s.diff().mean() == pytest.approx(1.6 * network.capacity_veh_h, rel=0.2)


def test_a_freeway_lane_at_half_capacity_carries_1200():
    assert Freeway(volume_to_capacity=0.5).demand_veh_h == pytest.approx(1200, abs=1)


@pytest.mark.parametrize("study", ["cvsc", "mpc", "mpc/demand", "platoon/volume", "offsets"])
def test_it_sets_the_demand_of_every_papers_road(study):
    runs = experiment_of(Request(study, vc="0.5,100%", seeds=1)).runs()
    networks = {run.point[VC]: run.config.network for run in runs}
    names = ("lane_volume_veh_h", "demand_veh_h", "volume_veh_h")
    half, full = (next(getattr(n, k) for k in names if hasattr(n, k)) for n in networks.values())
    assert list(networks) == [0.5, 1] and full == pytest.approx(2 * half)
    assert "network.volume_veh_h" not in runs[0].point
    assert networks[1].describe_capacity().startswith(f"{full:.0f} veh/h")


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"study": "ring"}, "sweep network.vehicles"),
        ({"scenarios": ("town",)}, "--demand"),
        ({"study": "mpc", "settings": {"network.volume_veh_h": 600}}, "both set the demand"),
        ({"study": "platoon", "vc": 4}, "lower volume_to_capacity"),
        ({"study": "mpc", "vc": "0.5,high"}, "volume_to_capacity = 'high'"),
    ],
)
def test_where_it_cannot_apply_it_says_what_can(asked, cause):
    with pytest.raises(InputError, match=cause):
        experiment_of(Request(**{"vc": 0.5} | asked)).runs()


def test_with_penetration_the_report_opens_with_the_gain(tiny, tmp_path):
    words = "--methods", "none,cacc", "--vc", "0.5,1", "--penetration", "0.5,1", "--jobs", "1"
    done = command("run", tiny, *words, "--set", "network.capacity=signal", "--out", tmp_path / "o")
    assert done.returncode == 0 and "V/C is demand over capacity" in done.stdout
    result = Result(tmp_path / "o")
    vehicles = result.runs.groupby(VC)["vehicles"].mean()
    assert vehicles[1] > 1.4 * vehicles[0.5]  # the file's own volume no longer holds
    page = (result.folder / "report.html").read_text().partition("<body>")[2]
    assert page.index("<h2") == page.index('<h2 id="gain-by-penetration-and-v-c"')
    best = result.summary.loc[result.summary["delay_s_change_pct"].idxmin()]
    where = f"(V/C {best[VC]:g}, {best['penetration']:.0%} CAVs)"
    assert f"between {best['delay_s_change_pct']:+.1f}% {where}" in page


@pytest.mark.parametrize(("study", "has_claims"), [("cvsc", False), ("cvsc/volume", True)])
def test_no_claim_is_judged_over_several_loads(study, has_claims, tmp_path):
    experiment = experiment_of(Request(study, vc="0.2,0.8", seeds=1))
    assert bool(manifest_of(experiment, Store(tmp_path), experiment.runs())["claims"]) == has_claims
