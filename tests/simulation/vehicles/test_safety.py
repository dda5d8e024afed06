"""Each safety counter fires, and the guard keeps them all at zero."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import SMALL, incidents, simulate

from sumo_mixed import RED, Commands, Timing
from sumo_mixed.errors import ControllerError


class FullSpeed:
    def drive(self, traffic):
        return Commands(traffic.cavs, 16.0)


class Parked:
    def drive(self, traffic):
        return Commands(traffic.cavs, 0.0)


class Erratic:
    """Each CAV holds a random speed for a random time; each signal jumps to a random stage."""

    def __init__(self, top_m_s: float = 30.0, hold_s: float = 3.0):
        self.top_m_s, self.hold_s = top_m_s, hold_s

    def start(self, road):
        self.rng, self.speeds = road.rng, np.full(1000, 10.0)

    def drive(self, traffic):
        anew = self.rng.random(1000) < traffic.step_s / self.hold_s
        self.speeds[anew] = self.rng.uniform(0, self.top_m_s, anew.sum())
        return Commands(traffic.cavs, self.speeds[traffic.id[traffic.cavs]])

    def retime(self, junction, traffic):
        if self.rng.random() < traffic.step_s / 4:
            return Timing([(int(self.rng.integers(4)), self.rng.uniform(0, 20))])
        return None


def test_red_light_runs_equal_the_crossings_on_red_in_the_signal_log():
    outcome = simulate(FullSpeed, {"guard.enabled": False}, trajectories=True)
    table, signals = outcome.recording.trajectories, outcome.recording.signals
    last = table[table.movement >= 0].groupby("id").last()
    states = signals.state.to_numpy()[np.searchsorted(signals.time_s, last.time_s + 1e-6) - 1]
    on_red = sum(state[link] == "r" for state, link in zip(states, last.movement, strict=True))
    assert outcome.metrics["red_light_runs"] == on_red > 20


def test_collisions_are_counted():
    outcome = simulate(FullSpeed, {"guard.enabled": False}, penetration=0.5)
    assert outcome.metrics["collisions"] > 0
    assert outcome.metrics["ttc_conflicts"] > 0


def test_teleports_are_counted():
    options = {"simulation.sumo_options": ["--time-to-teleport", "5"]}
    assert simulate("none", options).metrics["teleports"] > 0


def test_the_guard_stops_a_reckless_driver_and_counts_it():
    outcome = simulate(FullSpeed, penetration=0.5)
    assert incidents(outcome) == [0, 0, 0]
    assert outcome.metrics["safety_interventions"] > 100
    assert outcome.metrics["unfinished"] == 0


@settings(max_examples=6, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    seed=st.integers(1, 10_000),
    step_s=st.sampled_from([0.2, 0.5, 1.0]),
    top_m_s=st.floats(8, 30),
    hold_s=st.floats(1, 10),
    penetration=st.sampled_from([0.5, 1.0]),
)
def test_no_random_command_collides_or_runs_a_red(seed, step_s, top_m_s, hold_s, penetration):
    erratic = {"erratic.top_m_s": top_m_s, "erratic.hold_s": hold_s, "network.step_s": step_s}
    erratic |= {"network.duration_s": 60, "network.volume_veh_h": 300, "network.yellow_s": 3}
    assert incidents(simulate(Erratic, erratic, penetration, seed))[:2] == [0, 0]


def test_a_cav_at_speed_waits_for_a_slow_vehicle_that_is_still_crossing():
    class SlowThenFast:
        """The first stage's vehicles crawl through the junction; the others rush it."""

        def drive(self, traffic):
            crawls = np.isin(traffic.last_movement, [1, 7]) & (traffic.past_stop_m < 30)
            waits = (traffic.light == RED) & (traffic.stop_distance_m < 60)
            return Commands(traffic.cavs, np.where(crawls, 1.5, np.where(waits, 3.0, 16.0)))

    outcome = simulate(SlowThenFast, {"network.volume_veh_h": 300, "network.step_s": 0.2})
    assert incidents(outcome) == [0, 0, 0]


def test_vehicles_kept_out_of_the_road_still_count():
    options = {"simulation.sumo_options": ["--time-to-teleport", "-1"], "network.step_s": 1}
    blocked, free = simulate(Parked, options), simulate("none", options)
    assert blocked.metrics["vehicles"] == blocked.metrics["unfinished"] == free.metrics["vehicles"]
    assert (blocked.recording.trips.id < 0).sum() > 20
    assert blocked.metrics["delay_s"] > 3600 - SMALL["network.duration_s"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda t: Commands(t.cavs, np.nan), "NaN"),
        (lambda t: Commands(np.arange(len(t)), 5.0), "CAVs only"),
        (lambda t: Commands(np.array([len(t)]), 5.0), "rows of the traffic"),
        (lambda t: [5.0], "not Commands"),
        (lambda t: Commands(t.cavs, 5.0, solver_failures=np.nan), "it is a count"),
        (lambda t: Commands(t.cavs, 5.0, solver_failures=-1), "it is a count"),
    ],
)
def test_a_command_that_cannot_be_applied_says_why(answer, message):
    driver = type("Wrong", (), {"drive": staticmethod(answer)})
    with pytest.raises(ControllerError, match=message):
        simulate(driver, penetration=0.5)
