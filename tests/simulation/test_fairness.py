"""Every method meets the same traffic, and what the engine observes is what SUMO holds."""

import numpy as np
import pytest
from support import figures, simulate

from sumo_mixed import Commands
from sumo_mixed.networks.intersection import Intersection
from sumo_mixed.simulation.engine import Setup, looping


def test_methods_share_departures_and_cavs_which_nest_by_penetration():
    few, same, many = (
        simulate(method, {"network.step_s": 0.5}, share).recording.trips
        for method, share in (("none", 0.3), ("actuated", 0.3), ("cacc", 0.7))
    )
    assert few[["vehicle", "due_s", "is_cav"]].equals(same[["vehicle", "due_s", "is_cav"]])
    assert few.vehicle.equals(many.vehicle)
    assert many.is_cav[few.is_cav].all()
    assert few.is_cav.sum() == round(0.3 * len(few))


def test_libsumo_and_traci_give_the_same_numbers():
    short = {"network.duration_s": 30, "network.step_s": 0.2}
    by_library, by_socket = (simulate("cvsc", short, 0.6, backend=b) for b in ("libsumo", "traci"))
    assert figures(by_library) == figures(by_socket)
    assert by_library.metrics["cavs"] > 5


def test_observed_arrays_match_sumo_asked_vehicle_by_vehicle(tmp_path):
    network = Intersection(approach_m=200, exit_m=100, duration_s=80, volume_veh_h=400, step_s=0.5)
    scenario, setup, checked = network.build(tmp_path, 1, 0.5), Setup(1, 0.5), 0
    with looping(scenario, setup) as loop:
        for _ in range(160):
            loop.step()
        sumo, traffic = loop.world.sumo, loop.world.traffic()
        for row, name in enumerate(loop.world.tracks.names):
            assert traffic.speed_m_s[row] == sumo.vehicle.getSpeed(name)
            assert traffic.position_m[row] == pytest.approx(
                sumo.vehicle.getDistance(name), abs=1e-9
            )
            for _, link, distance_m, _ in sumo.vehicle.getNextTLS(name):
                assert traffic.movement[row] == link
                assert traffic.stop_distance_m[row] == pytest.approx(distance_m)
            leader, free_m = sumo.vehicle.getLeader(name, 250) or ("", 0)
            if leader and sumo.vehicle.getLaneID(leader) == sumo.vehicle.getLaneID(name):
                assert loop.world.tracks.names[traffic.leader[row]] == leader
                assert traffic.gap_m[row] == pytest.approx(free_m + network.human.min_gap_m)
                checked += 1
    assert checked > 20


def test_drive_tracks_a_command_that_advise_overrules():
    class Tailgate:
        def drive(self, traffic):
            wanted = traffic.leader_speed_m_s + 0.3 * (np.minimum(traffic.gap_m, 50) - 8)
            return Commands(traffic.cavs, np.clip(wanted, 0, 15))

    counts = {
        authority: simulate(Tailgate, {"simulation.authority": authority, "network.step_s": 0.2})
        for authority in ("drive", "advise")
    }
    drive, advise = (counts[name].metrics for name in ("drive", "advise"))
    assert drive["delay_s"] < advise["delay_s"]
    assert advise["safety_interventions"] > 2 * drive["safety_interventions"]
    assert advise["collisions"] == advise["red_light_runs"] == 0


def test_fuel_in_the_trajectories_adds_up_to_sumos_trip_records():
    recording = simulate("cacc", {"network.duration_s": 40}, 0.5, trajectories=True).recording
    summed_g = recording.trajectories.fuel_mg_s.sum() * 0.1 / 1000
    assert summed_g == pytest.approx(recording.trips.fuel_g.sum(), rel=0.01)


def test_the_emission_class_is_a_setting():
    short = {"network.duration_s": 30, "network.step_s": 0.5}
    old = simulate("none", short).metrics
    new = simulate("none", short | {"network.emission_class": "HBEFA4/PC_petrol_Euro-4"}).metrics
    assert new["delay_s"] == old["delay_s"]
    assert new["fuel_g_per_km"] != pytest.approx(old["fuel_g_per_km"], rel=0.02)
