"""The rules by which CAVs group, and the closed form of a random mix."""

import numpy as np
import pytest

from sumo_mixed.models.fleet import Headways, mixed_capacity_veh_h
from sumo_mixed.simulation.vehicles.platoons import regroup
from sumo_mixed.simulation.vehicles.tracks import TRACK

FLEET = Headways(1.1, 0.6, 1.5, 3)
LETTERS = {1.1: "a", 0.6: "c", 1.5: "L", 0.0: "h"}
"""Alone, close behind, leading a platoon behind another, and human."""


def line(is_cav):
    """Each follows the one before it."""
    tracks = np.zeros(len(is_cav), TRACK)
    tracks["is_cav"], tracks["heads_platoon"] = is_cav, True
    tracks["leader"], tracks["gap_m"] = np.arange(len(is_cav)) - 1, 10.0
    return tracks


def grouped(tracks, hears=(), fleet=FLEET):
    regroup(tracks, np.array(hears, dtype=bool), 100.0, fleet)
    return "".join(LETTERS[gap_s] for gap_s in tracks["fleet_headway_s"])


def test_only_a_cav_behind_a_cav_closes_up_and_a_full_platoon_starts_another():
    assert grouped(line([1, 1, 0, 1, 1, 1, 1, 1, 1, 1])) == "achaccLccL"


def test_the_long_gap_stays_where_it_is_when_the_first_vehicle_leaves():
    tracks = line([1] * 7)
    assert grouped(tracks) == "accLccL"
    tracks = tracks[1:].copy()
    tracks["leader"] -= 1
    assert grouped(tracks) == "acLccL"


def test_platoons_join_when_both_fit():
    tracks = line([1] * 3)
    assert grouped(tracks, hears=[1, 0, 1]) == "aac"
    assert grouped(tracks) == "acc"


def test_a_distant_leader_is_no_link():
    tracks = line([1, 1, 1])
    tracks["gap_m"][1] = 101
    assert grouped(tracks) == "aac"


def test_where_lanes_merge_only_the_nearer_follower_joins():
    tracks = line([1, 1, 1])
    tracks["leader"][2], tracks["gap_m"][2] = 0, 5
    assert grouped(tracks) == "aac"


def test_a_closed_ring_is_cut_into_platoons():
    tracks = line([1] * 6)
    tracks["leader"][0], tracks["heads_platoon"] = 5, False
    assert grouped(tracks) == grouped(tracks) == "LccLcc"


@pytest.mark.parametrize("share", [0.2, 0.7, 0.95, 1])
def test_the_mean_gap_is_that_of_a_long_random_line(share):
    tracks = line(np.random.default_rng(1).random(60_000) < share)
    grouped(tracks)
    mean_s = tracks["fleet_headway_s"][tracks["is_cav"]].mean()
    assert FLEET.mean_s(share) == pytest.approx(mean_s, abs=0.005)


def test_the_closed_form_worked_by_hand():
    # Half are human at 1.25 s, a quarter alone at 1.1 s, and a quarter linked at 0.6 s.
    endless = Headways(1.1, 0.6, 1.5, 1000)
    assert mixed_capacity_veh_h(endless, 0.5, 1.25, 30, 7.5) == pytest.approx(3600 / 1.3)
    # Nine of ten at 0.6 s and one at 1.5 s.
    tens = endless._replace(platoon_size=10)
    assert mixed_capacity_veh_h(tens, 1, 1.25, 30, 7.5) == pytest.approx(3600 / 0.94)
