"""Signals show what was forecast, and never cut a yellow, a clearance or a minimum green."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import simulate

from sumo_mixed import GREEN, RED, Timing
from sumo_mixed.networks.intersection import Intersection
from sumo_mixed.simulation.engine import Setup, started
from sumo_mixed.simulation.loop import Loop
from sumo_mixed.simulation.signals.program import Phase, read_program
from sumo_mixed.simulation.signals.sequencer import Sequencer

# Through and a permissive left; the left alone; a side road after an all-red.
PHASES = [
    Phase(*each)
    for each in (("Ggr", 30), ("ygr", 3), ("rGr", 6), ("ryr", 3), ("rrr", 2),
                 ("rrG", 20), ("rry", 4), ("rrr", 2))
]  # fmt: skip


def shown(timings, is_occupied=lambda movements: False, crossing_m=(0, 0, 0)):
    """The state in each second, with a timing adopted every 7 s."""
    sequencer = Sequencer(read_program(PHASES, crossing_m), 1.0, 0, 0.0, [], is_occupied)
    states = []
    for now in range(7 * len(timings)):
        if now % 7 == 0 and timings[now // 7]:
            sequencer.adopt(Timing(timings[now // 7]), now)
        sequencer.advance(now)
        states.append(sequencer.forecast()[0][0][0])
    return states


def test_a_program_is_read_as_stages_and_changes():
    program = read_program(PHASES, [0, 0, 0])
    assert program.states == ("Ggr", "rGr", "rrG")
    assert program.change_s()[[0, 1, 2, 0], [1, 2, 0, 2]].tolist() == [3, 5, 6, 6]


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
    held = shown(timings, lambda movements: asked.append(movements) or 2 <= len(asked) <= 4)
    assert held.index("rrG") == shown(timings).index("rrG") + 3
    assert asked[0] == [1]


def test_a_turner_inside_the_junction_gets_its_yellow_after_oncoming_traffic():
    def order(is_occupied):
        return [state for state, _ in groupby(shown([[(2, 10)], [], [], [], []], is_occupied))]

    assert order(lambda movements: False)[:4] == ["Ggr", "yyr", "rrr", "rrG"]
    assert order(lambda movements: True)[:5] == ["Ggr", "ygr", "ryr", "rrr", "rrG"]


def test_a_stage_with_a_pedestrian_crossing_is_neither_skipped_nor_cut_short():
    states = shown([[(2, 0)], [], [], [], [], [], []], crossing_m=(0, 0, 18))
    assert "rGr" in states[: states.index("rrG")]
    assert states.count("rrG") >= 18 / 1.2


@pytest.mark.parametrize("signal", ["none", "cvsc", "actuated", "max-pressure", "joint"])
def test_what_is_called_firm_comes_true(signal):
    class Witness:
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

    metrics = simulate((Witness, signal), {"network.step_s": 0.5, "network.cycle_s": 61}).metrics
    assert metrics["broken"] == 0
    assert metrics["kept"] > 20 or signal == "actuated"


def test_the_light_that_a_driver_sees_governs_its_step_even_with_switches_between_steps(tmp_path):
    scenario = Intersection(cycle_s=61, step_s=1, approach_m=50).build(tmp_path, 1, 0.0)
    with started(scenario, Setup(1)) as sumo:
        loop = Loop(sumo, scenario, Setup(1))
        for _ in range(250):
            loop.step()
            governed = sumo.trafficlight.getRedYellowGreenState("centre")
            assert loop.signals.log[-1][2] == governed


def test_actuated_is_sumos_own_logic_as_an_additional_file_would_load_it(tmp_path):
    phases = ""
    for green in ("GGrrrrGGrrrr", "rrGrrrrrGrrr", "rrrGGrrrrGGr", "rrrrrGrrrrrG"):
        phases += f'<phase duration="13" minDur="5" maxDur="50" state="{green}"/>'
        phases += f'<phase duration="2" state="{green.replace("G", "y")}"/>'
    logic = f'<tlLogic id="centre" type="actuated" programID="a">{phases}</tlLogic>'
    (tmp_path / "a.xml").write_text(f"<additional>{logic}</additional>")
    coarse = {"network.step_s": 0.5}
    plain = simulate("none", coarse | {"simulation.sumo_options": ["-a", str(tmp_path / "a.xml")]})
    ours = simulate("actuated", coarse).recording
    assert ours.trips.equals(plain.recording.trips)
    lengths_s = -ours.signals.time_s.diff(-1).dropna()
    assert set(lengths_s[ours.signals.stage == -1]) == {2}
