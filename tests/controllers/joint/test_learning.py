import pytest
from crossroads import Crossroads, flow
from streets import scenario
from support import apart

from sumo_mixed.controllers.joint import Joint
from sumo_mixed.controllers.joint.learning import HEADWAY, START_UP, flow_veh_s, taken_s


class Pupil(Joint):
    """Tells what it has learned of its busiest movement."""

    def summary(self):
        learned = self._planner._learned
        movement = learned.crossed_veh.argmax()
        times_s = (
            taken_s(learned, learned.lane_of[movement], 1, k, 1.8) for k in (HEADWAY, START_UP)
        )
        names = "learned_headway_s", "learned_start_up_s"
        return {"learned_veh_s": flow_veh_s(learned, movement)} | {
            name: each[0] for name, each in zip(names, times_s, strict=True)
        }


def learned_of(folder, mode, **driver):
    words = " ".join(f'{name}="{value}"' for name, value in driver.items())
    demand = flow("west", 4, 1200, kind="own") + flow("south", 6, 1200, kind="own")
    own = f'<vType id="own" sigma="0" speedDev="0" {words}/>'
    road = Crossroads(folder, demand, "Grr:20:20:20 yrr:3 rGr:20:20:20 ryr:3", own, end=1200)
    return road.run(Pupil, 0, {"sensing.mode": mode}).metrics


@pytest.mark.parametrize("mode", ["all", "detectors"])
@pytest.mark.parametrize("gap_s", [1.0, 1.5])
def test_it_learns_a_lanes_headway_and_flow(tmp_path, mode, gap_s):
    learned = learned_of(tmp_path, mode, tau=gap_s)
    assert learned["learned_headway_s"] == pytest.approx(gap_s + 7.5 / 10, abs=0.25)
    if gap_s == 1:  # the green can then serve the whole demand
        assert learned["learned_veh_s"] == pytest.approx(1 / 4, rel=0.1)


def test_it_learns_a_slow_start(tmp_path):
    quick, slow = (learned_of(tmp_path, "all", startupDelay=each) for each in (0, 2))
    assert slow["learned_start_up_s"] - quick["learned_start_up_s"] == pytest.approx(2, abs=0.5)


def test_counts_alone_tell_the_next_signal_who_is_coming(tmp_path):
    places = {"w": (-200, 0), "A": (0, 0), "B": (200, 0), "e": (400, 0)}
    places |= {"n": (0, 150), "t": (200, 150)}
    demand = {"wA AB Be": 120, "tB Be": 240}
    base = scenario(tmp_path, places, ["wA", "nA", "AB", "tB", "Be"], demand, end=2400)

    def main_road_s(range_m):
        """No way is followed beyond the range, which a 30 m detector does not fill."""
        settings = {"sensing.mode": "detectors", "joint.range_m": range_m}
        runs = (apart("none+joint", settings, 0, seed, base).recording.trips for seed in (1, 2, 3))
        return sum(trips[trips.vehicle.str.startswith("wA")].delay_s.mean() for trips in runs)

    assert main_road_s(300) < 0.95 * main_road_s(100)


def test_an_advance_detector_saves_delay(tmp_path):
    road = Crossroads(
        tmp_path, flow("west", "exp(0.04)", 1500) + flow("south", "exp(0.04)", 1500), end=1600
    )
    at_line, ahead = (
        road.run("none+joint", 0, {"sensing.mode": "detectors"} | more).metrics["delay_s"]
        for more in ({}, {"sensing.upstream_m": 120})
    )
    assert ahead < 0.8 * at_line
