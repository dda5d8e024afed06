"""Checks that no controller's view changes when something that is hidden from it does."""

from dataclasses import fields

import numpy as np

from sumo_mixed.simulation.engine import looping
from sumo_mixed.simulation.sensing.sensors import Sensors
from sumo_mixed.simulation.sensing.v2x import Channel
from sumo_mixed.simulation.sensing.views import Views
from sumo_mixed.simulation.stepping import steps
from sumo_mixed.traffic import Traffic

ARRAYS = [each.name for each in fields(Traffic)[2:] if each.name != "timetable"]
_OF_THE_LEADER = ("gap_m", "leader_speed_m_s")


def assert_same(view, other):
    for name in ARRAYS:
        same = np.allclose(getattr(view, name), getattr(other, name), 0, 1e-9, equal_nan=True)
        assert same, f"{name} at {view.time_s} s"
    for ours, theirs in zip(*(vars(v.timetable).values() for v in (view, other)), strict=True):
        assert np.array_equal(ours, theirs)


def _falsified(truth, is_hidden):
    """Other values for these vehicles, which stay out of range, and other ids for everyone."""
    follows = (truth.leader >= 0) & is_hidden[truth.leader]
    new = {"id": 2 * truth.id + 1, "must_change_lane": truth.must_change_lane ^ is_hidden}
    for name in ARRAYS:
        if (values := getattr(truth, name)).dtype == float:
            new[name] = values + 3 * (is_hidden | follows * (name in _OF_THE_LEADER))
        elif name in ("lane", "junction", "movement", "stop_lane", "last_movement"):
            new[name] = np.where(is_hidden, 0, values)
    return truth.altered(**new)


def _hidden(truth, setup, role):
    is_hidden = np.zeros(len(truth), bool)
    if setup.v2x.range_m is not None and len(truth.timetable.firm_until_s) > 1:
        is_hidden |= np.minimum(truth.stop_distance_m, truth.past_stop_m) > setup.v2x.range_m
    is_sensed = setup.sensing.mode != "all"
    # A human's last message may be what describes it, once it has become a CAV's leader.
    if is_sensed and (role != "centralized" or setup.v2x.is_perfect):
        is_hidden |= ~truth.is_cav
    if role == "on board" or (role == "centralized" and is_sensed):
        leaders = truth.leader[truth.cavs]
        is_hidden[truth.cavs] = is_hidden[leaders[leaders >= 0]] = False
    return is_hidden


def check_views(run, folder):
    """Shows two copies of each view the run's truth and a false one. Returns the rows falsified.

    `run` sets `v2x`, `sensing` or both, and its method reads leaders, as `cacc` does.
    """
    scenario, setup = run._prepare(folder)
    falsified = 0
    with looping(scenario, setup) as loop:
        world = loop.world

        def new_views():
            channel = None if setup.v2x.is_perfect else Channel(world, setup.v2x, setup.seed)
            rng, is_sensed = np.random.default_rng(0), setup.sensing.mode != "all"
            return Views(channel, Sensors(world, setup.sensing, rng) if is_sensed else None)

        def shown(views, traffic, role):
            if role == "signal":
                return views.at_roadside(traffic)
            return views.for_driver(traffic, role == "centralized")[0]

        pairs = {role: (new_views(), new_views()) for role in ("signal", "centralized", "on board")}
        for _ in steps(world.sumo):
            truth = world.traffic()
            for role, (honest, deceived) in pairs.items():
                is_hidden = _hidden(truth, setup, role)
                false, falsified = _falsified(truth, is_hidden), falsified + is_hidden.sum()
                honest.observe(truth)
                deceived.observe(false)
                if role != "on board" and not setup.v2x.is_perfect:
                    # The roadside has only what was delivered, and nothing of the present.
                    false = _falsified(truth, np.ones(len(truth), bool))
                assert_same(shown(honest, truth, role), shown(deceived, false, role))
            loop.step()
    return falsified
