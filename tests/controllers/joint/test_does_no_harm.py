"""Roads on which a junction that plans alone, or changes often, does worse than a fixed plan."""

import xml.etree.ElementTree as ET

import pytest
from crossroads import Crossroads, car, flow
from streets import scenario
from support import apart


def total(method, base, column):
    return sum(apart(method, None, 0.5, seed, base).metrics[column] for seed in (1, 2, 3))


def test_two_saturated_signals_40_m_apart_beat_a_fixed_plan_that_runs_them_in_step(tmp_path):
    places = {"w": (-200, 0), "A": (0, 0), "B": (40, 0), "e": (240, 0)}
    places |= {"n": (0, 150), "s": (0, -150), "t": (40, 150), "u": (40, -150)}
    demand = {"wA AB Be": 1200, "eB BA Aw": 1200, "nA As": 700, "uB Bt": 700}
    roads = " ".join(demand).split()
    base = scenario(tmp_path, places, roads, demand, "--tls.allred.time=2", end=1050)
    net = ET.parse(tmp_path / "net.xml")
    for logic in net.iter("tlLogic"):  # split 50 to 30, as the demand is
        main, side = sorted(
            (p for p in logic if "G" in p.get("state")), key=lambda p: p.get("state").count("r")
        )
        main.set("duration", "50")
        side.set("duration", "30")
        logic[:] = [*logic[list(logic).index(main) :], *logic[: list(logic).index(main)]]
    net.write(tmp_path / "net.xml")
    joint_s, fixed_s = (total(method, base, "delay_s") for method in ("joint", "none"))
    assert joint_s < 0.85 * fixed_s


@pytest.mark.parametrize("all_red_s", [0, 1])
def test_short_greens_do_not_send_turners_into_those_who_are_still_inside(tmp_path, all_red_s):
    places = {"C": (0, 0), "n": (0, 150), "e": (150, 0), "s": (0, -150), "w": (-150, 0)}
    demand = {f"{a}C C{b}": 500 for a, b in ("ns", "sn", "ew", "we")}
    demand |= {f"{a}C C{b}": 150 for a, b in ("ne", "es", "sw", "wn")}
    words = ("-L", "3", "--tls.left-green.time=0", "--tls.minor-left.max-speed=30")
    words += (f"--tls.allred.time={all_red_s}",)
    options = {"collision.check-junctions": "true", "collision.action": "warn", "end": 450}
    base = scenario(tmp_path, places, set(" ".join(demand).split()), demand, *words, **options)
    assert total("joint", base, "collisions") <= total("none", base, "collisions")


def test_a_cav_that_waits_back_crosses_at_speed_and_gains_over_a_second(tmp_path):
    road = Crossroads(tmp_path, car("lone", "south", 0, departPos=200), end=90)
    back, at_line = (road.run("joint+none", 1, {"joint.run_up_m": m}).metrics for m in (10, 0))
    # From rest at the line it loses v / 2a, which is 1.9 s, less half a step.
    assert at_line["delay_s"] - back["delay_s"] == pytest.approx(1.2, abs=0.4)
    assert back["red_light_runs"] == back["hard_brakings"] == 0


def test_a_cav_that_faces_a_red_does_not_hold_up_those_who_turn_off_before_it(tmp_path):
    places = {"w": (-300, 0), "f": (-18, 0), "o": (-18, -150), "C": (0, 0), "e": (100, 0)}
    places |= {"n": (0, 150), "s": (0, -150)}
    roads, demand = ["wf", "fC", "Ce", "fo", "nC", "Cs"], {"wf fC Ce": 60, "wf fo": 700}
    base = scenario(tmp_path, places, roads, demand, end=600)

    def turners_s(method):
        trips = apart(method, None, 1, 1, base).recording.trips
        return trips[trips.vehicle.str.startswith("wffo")].delay_s.mean()

    assert turners_s("joint+none") == pytest.approx(turners_s("brisk+none"), abs=0.2)


def test_counting_people_gives_a_full_bus_priority(tmp_path):
    bus = '<vType id="bus" vClass="bus" sigma="0"/>'
    demand = flow("west", "exp(0.4)", 400) + flow("south", 45, 400, kind="bus", personNumber=60)
    road = Crossroads(tmp_path, demand, more=bus, end=500)
    by_vehicle, by_person = (
        road.run("joint", 0, {"joint.objective": each}).metrics for each in ("vehicles", "people")
    )
    assert by_person["bus_delay_s"] < 0.5 * by_vehicle["bus_delay_s"]
    assert by_person["person_delay_s"] < by_vehicle["person_delay_s"]
    assert by_person["delay_s"] > by_vehicle["delay_s"]
