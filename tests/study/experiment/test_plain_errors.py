"""What a user can mend is named in one line."""

import pytest
from crossroads import Crossroads, flow
from support import apart

import sumo_mixed
from sumo_mixed import InputError, SetupError
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.reading import parse_assignment

BRIEF = {"network.duration_s": 20, "network.step_s": 0.5}
SAFE = "Grr:20 yrr:3 rGr:20 ryr:3 rrG:10 rry:3"


def test_a_record_that_sumo_could_not_finish_is_blamed_on_the_temporary_folder(tmp_path):
    resource = pytest.importorskip("resource")

    class FillsTheDisk:
        def drive(self, traffic):
            resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    with pytest.raises(SetupError, match=r"the temporary folder .* is full"):
        Crossroads(tmp_path, flow("west", 5), SAFE, end=100).run(FillsTheDisk)


def test_a_breakpoint_gets_a_hint():
    class Stops:
        def drive(self, traffic):
            breakpoint()

    with pytest.raises(RuntimeError, match="add --debug"):
        apart(Stops, BRIEF)


@pytest.mark.parametrize("depth", [100, 3000])
def test_deep_nesting_is_bad_input(tmp_path, depth):
    file, nested = tmp_path / "deep.toml", "[" * depth + "]" * depth
    for text in (f"title = {nested}", f"[{'a.' * depth}a]"):
        file.write_text(text)
        with pytest.raises(InputError, match="nested"):
            load_experiment(file)
    with pytest.raises(InputError, match="nested"):
        parse_assignment(f"seeds={nested}")
    with pytest.raises(InputError, match="nested"):
        load_experiment("cvsc", overrides={"network." * depth + "a": 1})


def test_deep_nesting_in_a_plan_or_a_manifest_is_bad_input(tmp_path):
    plan = tmp_path / "deep.add.xml"
    plan.write_text(f"<additional><tlLogic>{'<a>' * 5000}{'</a>' * 5000}</tlLogic></additional>")
    with pytest.raises(InputError):
        parse_method(plan)
    (tmp_path / "manifest.json").write_text("[" * 100_000)
    with pytest.raises(InputError, match="no readable"):
        sumo_mixed.Result(tmp_path)
