"""What a user must know of a run reaches the result."""

import sumo_mixed
from sumo_mixed.errors import warn


class Worried:
    def __init__(self):
        warn("Made.")

    def drive(self, traffic):
        warn("Driving.")


def test_warnings_are_stored_once_with_their_methods_and_survive_a_resumed_sweep(tiny, tmp_path):
    options = {"methods": ["none", Worried, (Worried, "actuated")], "jobs": 1, "progress": False}
    both = ["Worried", "Worried+actuated"]
    first = sumo_mixed.run(tiny, seeds=1, out=tmp_path / "out", **options)
    assert first.warnings == {"Made.": both, "Driving.": both}
    again = sumo_mixed.run(tiny, seeds=1, out=tmp_path / "out", **options)
    assert list(again.runs["wall_s"]) == list(first.runs["wall_s"])
    assert again.warnings == first.warnings
