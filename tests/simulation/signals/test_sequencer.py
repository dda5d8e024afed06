"""Signals show what was forecast, and never cut a yellow, a clearance or a minimum green."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import simulate

from sumo_mixed import GREEN, RED, Timing
from sumo_mixed.networks.intersection import Intersection
from sumo_mixed.simulation.engine import Setup, looping
from sumo_mixed.simulation.signals.changes import change, change_lengths_s
from sumo_mixed.simulation.signals.program import read_program
from sumo_mixed.simulation.signals.sequencer import Sequencer
from sumo_mixed.simulation.signals.states import Phase

# Through and a permissive left; the left alone; a side road after an all-red.
PHASES = "Ggr:30 ygr:3 rGr:6 ryr:3 rrr:2 rrG:20 rry:4 rrr:2"


def read(words, crossing_m=None):
    phases = tuple(Phase(word.split(":")[0], float(word.split(":")[1])) for word in words.split())
    return read_program(phases, crossing_m or (0,) * len(phases[0].state))


def shown(timings, is_occupied=lambda movements: False, crossing_m=None, words=PHASES):
    """The state in each second, with a timing adopted every 7 s."""
    sequencer = Sequencer(read(words, crossing_m), 1.0, 0, 0.0, [], is_occupied)
    states = []
    for now in range(7 * len(timings)):
        if now % 7 == 0 and timings[now // 7]:
            sequencer.adopt(Timing(timings[now // 7]), now)
        sequencer.advance(now)
        states.append(sequencer.state)
    return states


def test_a_program_is_read_as_stages_and_changes():
    program = read(PHASES)
    assert program.states == ("Ggr", "rGr", "rrG")
    assert change_lengths_s(program)[[0, 1, 2, 0], [1, 2, 0, 2]].tolist() == [3, 5, 6, 5]


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 15)), max_size=3), max_size=20),
    st.booleans(),
)
def test_any_timing_keeps_yellows_minimums_and_conflicts_apart(timings, is_occupied):
    states = shown(timings, lambda movements: is_occupied)
    for movement in range(3):
        runs = [(k, len(list(g))) for k, g in groupby(s[movement].lower() for s in states)]
        for (letter, length), (following, _) in zip(runs, runs[1:], strict=False):  # noqa: RUF007
            assert letter != "g" or (following == "y" and length >= 5)
            assert letter != "y" or length >= 3
    for now, state in enumerate(states):
        if state[2] == "G":
            assert all(earlier[:2] == "rr" for earlier in states[max(now - 2, 0) : now + 1])


def test_a_skip_waits_for_turners_who_are_still_inside_the_junction():
    timings, asked = [[(2, 10)], [], [], []], []
    held = shown(timings, lambda movements: asked.append(movements) or 2 <= len(asked) <= 3)
    assert held.index("rrG") == shown(timings).index("rrG") + 2
    assert asked[0] == (1,)


@pytest.mark.parametrize("all_red_s", [0, 1, 2, 4])
@pytest.mark.parametrize("inside_s", [0, 3, 6])
def test_the_next_green_waits_for_a_turner_under_any_all_red(all_red_s, inside_s):
    all_red = f"rrr:{all_red_s}" if all_red_s else ""
    program, now = read(f"Ggr:30 yyr:3 {all_red} rrG:20 rry:3 {all_red}"), 0
    sequencer = Sequencer(program, 1.0, 0, 0.0, [], lambda movements: now < 13 + inside_s)
    sequencer.adopt(Timing([(0, 10), (1, 10)]), 0)
    states = []
    for now in range(25):
        sequencer.advance(now)
        states.append(sequencer.state)
    assert states[10:13] == ["yyr"] * 3
    assert states.index("rrG") == 13 + max(all_red_s, inside_s)


def test_a_turner_inside_the_junction_gets_its_yellow_after_oncoming_traffic():
    def order(is_occupied):
        return [state for state, _ in groupby(shown([[(2, 10)], [], [], [], []], is_occupied))]

    assert order(lambda movements: False)[:4] == ["Ggr", "yyr", "rrr", "rrG"]
    assert order(lambda movements: True)[:5] == ["Ggr", "ygr", "ryr", "rrr", "rrG"]


def test_a_stage_with_a_pedestrian_crossing_is_not_cut_short():
    states = shown([[(2, 0)], [], [], [], [], [], []], crossing_m=(0, 0, 18))
    assert states.count("rrG") >= 18 / 1.2


def words_of(program, start, end):
    return " ".join(f"{p.state}:{p.duration_s:g}" for p in change(program, start, end).phases)


def test_a_skip_keeps_the_staggers_on_both_of_its_sides():
    """A crossing, the last letter, ends 12 s before its road; the third road leads the fourth."""
    first, rest = "GrrrG:20 Grrrr:12 yrrrr:3", "rGrrr:9 ryrrr:3 rrrrr:2 rrGrr:4 rrGGr:20 rryyr:3"
    program = read(f"{first} {rest}", (0, 0, 0, 0, 10))
    assert program.states == ("GrrrG", "rGrrr", "rrGGr")
    assert words_of(program, 0, 2) == "Grrrr:12 yrrrr:3 rrrrr:2 rrGrr:4"


def test_a_movement_that_loses_its_priority_stops_first():
    assert words_of(read(PHASES), 1, 0) == "ryr:3 rrr:2"


def test_a_brief_stage_waits_for_a_crossing_that_is_still_clearing():
    """Walkers need 20 s. The second stage is no foe of theirs, but the third is."""
    words = "GrG:30 Grr:40 yrr:3 rGr:20 ryr:3"
    states = shown([[(0, 0), (1, 0), (2, 0)], *[[]] * 8], crossing_m=(0, 0, 24), words=words)
    assert states.index("rGr") - states.index("Grr") == 20


@pytest.mark.parametrize("signal", ["none", "cvsc", "actuated", "max-pressure", "joint"])
def test_what_is_called_firm_comes_true(signal):
    class ViewLog:
        def __init__(self):
            self.promised, self.kept, self.broken = {}, 0, 0

        def drive(self, traffic):
            table, now = traffic.timetable, round(traffic.time_s, 3)
            for movement, light in zip(traffic.movement, traffic.light, strict=True):
                start_s = table.green_start_s[movement, 0]
                if light == RED and start_s <= table.firm_until_s[movement]:
                    self.promised[movement, round(start_s, 3)] = True
                if (movement, now) in self.promised:
                    self.kept += light == GREEN
                    self.broken += light != GREEN
                assert (light == RED) == (start_s > now + 1e-6)
                assert np.isfinite(table.red_start_s[movement, 0]) or movement < 0

        def summary(self):
            return {"kept": self.kept, "broken": self.broken}

    metrics = simulate((ViewLog, signal), {"network.step_s": 0.5, "network.cycle_s": 61}).metrics
    assert metrics["broken"] == 0
    assert metrics["kept"] > 20 or signal == "actuated"


def test_the_light_that_a_driver_sees_governs_its_step_even_with_switches_between_steps(tmp_path):
    scenario = Intersection(cycle_s=61, step_s=1, approach_m=50).build(tmp_path, 1, 0.0)
    with looping(scenario, Setup(1)) as loop:
        for _ in range(250):
            loop.world.traffic()
            seen = loop.world.signals.light[:-1] == GREEN
            loop.step()
            governed = loop.world.sumo.trafficlight.getRedYellowGreenState("centre")
            assert list(seen) == [letter == "G" for letter in governed]
