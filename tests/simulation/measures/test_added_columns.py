"""No controller and no network replaces a figure of the engine's unseen."""

from dataclasses import replace

import pytest
from support import SMALL, simulate

from sumo_mixed import InputError
from sumo_mixed.errors import ControllerError
from sumo_mixed.networks.intersection import Intersection

BRIEF = {"network.duration_s": 20, "network.step_s": 0.5}


@pytest.mark.parametrize("column", ["delay_s", "collisions", "wall_s", "delay_s_change_pct"])
def test_a_controller_cannot_score_itself(column):
    class Boasts:
        def drive(self, traffic):
            pass

        def summary(self):
            return {column: 0.0}

    with pytest.raises(ControllerError, match=f"'{column}' is taken"):
        simulate(Boasts, BRIEF)


def test_a_controller_keeps_the_plain_names_that_earlier_releases_left_free():
    own = {"commands": 7, "overruled_commands": 3, "warnings": 1}

    class Counts:
        def drive(self, traffic):
            pass

        def summary(self):
            return own

    assert own.items() <= simulate(Counts, BRIEF).metrics.items()


class Renaming(Intersection):
    how: str

    def build(self, folder, seed, penetration):
        def zero_the_trips(recording):
            recording.trips["delay_s"] = 0.0
            return {}

        changes = {
            "columns": {"columns": {"delay_s": 0.0}},
            "measure": {"measure": lambda _: {"delay_s": 0.0}},
            "trips": {"measure": zero_the_trips},
            "openly": {"measure": lambda _: {"delay_s": 0.0}, "redefines": {"delay_s": "nothing"}},
        }
        return replace(super().build(folder, seed, penetration), **changes[self.how])


def test_a_network_can_replace_a_column_only_openly():
    base = SMALL | BRIEF | {"network.kind": f"{__file__}:Renaming"}
    for how in ("columns", "measure", "trips"):
        with pytest.raises((ControllerError, InputError), match="'delay_s'"):
            simulate("none", {"network.how": how}, base=base)
    outcome = simulate("none", {"network.how": "openly"}, base=base)
    assert outcome.warnings == ["On this network delay_s is nothing."]
