"""The adapter between a user's class and the engine."""

import pytest
from support import figures, simulate

from sumo_mixed import Timing
from sumo_mixed.errors import ControllerError

BRIEF = {"network.duration_s": 30, "network.step_s": 0.5}


class Plain:
    seen = 0

    def drive(self, traffic):
        self.seen += len(traffic)

    def summary(self):
        return {"seen": self.seen}


class Learned(Plain):
    device, sumo_logic, start = "cpu", "none", 0.0


class Roadside(Plain):
    centralized = True


class MovesToTheRoadside(Plain):
    def start(self, road):
        self.centralized = True


class Answers:
    def __init__(self, answers=None, columns=None):
        self.answers, self.columns = answers, columns

    def retime(self, junction, traffic):
        raise AssertionError

    def retime_all(self, junctions, traffic):
        return self.answers

    def summary(self):
        return self.columns


@pytest.mark.parametrize("road", [BRIEF, {"network.kind": "ring", "network.duration_s": 30}])
def test_an_attribute_that_only_shares_a_name_with_an_optional_part_is_left_alone(road):
    base = {"base": road} if "network.kind" in road else {"settings": road}
    assert figures(simulate(Learned, **base)) == figures(simulate(Plain, **base))


def test_an_optional_part_may_be_set_in_start():
    settings = BRIEF | {"v2x.range_m": 100}
    plain, early, late = (
        simulate(kind, settings).metrics["seen"] for kind in (Plain, Roadside, MovesToTheRoadside)
    )
    assert late == early < plain


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (Answers([Timing([(0, 5)])]), "not a dict of answers"),
        (Answers({-1: Timing([(0, 5)])}), "answered for -1"),
        (Answers({1: Timing([(0, 5)])}), "answered for 1"),
        (Answers({"C": Timing([(0, 5)])}), "answered for 'C'"),
        (Answers({}, {"mine": "many"}), "one number for each column"),
        (Answers({}, 3), "one number for each column"),
    ],
)
def test_a_wrong_answer_is_named(controller, message):
    with pytest.raises(ControllerError, match=message):
        simulate(controller, BRIEF)
