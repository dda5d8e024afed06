"""Experiment files as people save them, and bad input."""

import codecs
import json
import shutil
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PROJECT, TINY_TOML, command

from sumo_mixed import InputError
from sumo_mixed.study.experiment import load_experiment, studies
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.reading import flatten, parse_assignment
from sumo_mixed.study.run import configure


def identity(path, **options):
    experiment = load_experiment(path, **options)
    return experiment.header.title, [(run.key, run.identity) for run in experiment.runs()]


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TINY_TOML.encode(),
        TINY_TOML.encode("utf-16"),
        TINY_TOML.encode("utf-16-be"),
        TINY_TOML.replace("\n", "\r\n").encode(),
        TINY_TOML.replace("0.6", "60%").encode(),
        TINY_TOML.replace("0.6", '"60 %"').encode(),
        TINY_TOML.replace("[network]", "[Network]").replace("none", "NONE").encode(),
        TINY_TOML.replace("intersection", "Intersection").replace("exit_m", "Exit_M").encode(),
    ],
    ids=["mark", "utf-16", "utf-16 bare", "crlf", "60%", "quoted %", "case", "more case"],
)
def test_a_file_saved_another_way_means_the_same(tiny, content):
    clean = identity(tiny)
    tiny.write_bytes(content)
    assert identity(tiny) == clean


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"penetration": 1.5}, r"penetration = 1\.5.*less than or equal to 1"),
        ({"penetration": 60}, r"penetration = 60"),
        ({"network.cycle": 80}, r"did you mean 'network\.cycle_s'"),
        ({"cycle_s": 80}, r"did you mean 'network\.cycle_s'"),
        ({"cvsc.rnage_m": 80}, r"did you mean 'cvsc\.range_m'"),
        ({"methods": "cvcs"}, r"unknown method 'cvcs'; did you mean 'cvsc'"),
        ({"methods": "actuated+cacc"}, r"write driver\+signal"),
        ({"network.cycle_s": 20}, r"cycle_s = 20 cannot hold four minimum greens"),
        ({"network.cycle_s": float("nan")}, r"network\.cycle_s"),
        ({"seeds": 10**7}, r"the limit is 1,000,000"),
        ({"network.duration_s": 1e9}, r"network\.duration_s"),
        ({"network.volume_veh_h": 1e6}, r"network\.volume_veh_h"),
    ],
)
def test_bad_input_names_the_setting(tiny, overrides, message):
    with pytest.raises(InputError, match=message):
        identity(tiny, overrides=overrides)


@pytest.mark.skipif(sys.platform == "win32", reason="stands in for a drive with a folder named C:")
def test_a_plus_sign_in_a_path_with_a_drive_letter_does_not_split_the_method(tmp_path):
    (tmp_path / "C:" / "c++").mkdir(parents=True)
    shutil.copy(PROJECT / "examples" / "coast.py", tmp_path / "C:" / "c++")
    assert parse_method("C:/c++/coast.py:Coast", tmp_path).driver.name == "coast"


def test_a_newer_format_asks_for_an_upgrade(tiny):
    tiny.write_text("format = 99\nnovelty = 1\n" + TINY_TOML)
    with pytest.raises(InputError, match="newer than this release"):
        load_experiment(tiny)


def test_a_legacy_encoding_is_refused_with_its_line(tiny):
    tiny.write_bytes(TINY_TOML.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 1.*UTF-8"):
        load_experiment(tiny)


@pytest.mark.parametrize(
    "arguments", [("cvcs",), ("cvsc", "--set", "cvsc.min_green_s=20", "--penetration", "1")]
)
def test_the_command_exits_2_with_one_line_before_anything_runs(tmp_path, arguments):
    done = command("run", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", studies())
def test_every_study_is_valid_in_both_presets(name):
    quick, paper = (load_experiment(name, preset) for preset in ("quick", "paper"))
    assert 0 < len(quick.runs()) <= len(paper.runs())


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.fixed_dictionaries(
        {},
        optional={
            "network.cycle_s": st.floats(30, 200),
            "network.od_ratios": st.lists(st.floats(0.1, 9), min_size=4, max_size=4),
            "network.human.headway_s": st.floats(0.5, 3),
            "cvsc.optimiser": st.sampled_from(["auto", "slsqp"]),
            "cvsc.printed_limits": st.booleans(),
            "cvsc.following.acc_headway_s": st.floats(0.5, 3),
            "v2x.packet_loss": st.floats(0, 1),
        },
    )
)
def test_settings_round_trip_through_the_command_line_and_the_manifest(values):
    typed = dict(parse_assignment(f"{key}={json.dumps(value)}") for key, value in values.items())
    experiment = load_experiment("cvsc", overrides=typed | {"methods": "cvsc", "seeds": 1})
    config = experiment.runs()[0].config
    stored = flatten(json.loads(json.dumps(config.resolved)))
    assert {key: stored[key] for key in values} == values
    assert configure(config.method, stored, experiment.base).fingerprint == config.fingerprint


def test_a_variants_table_goes_when_other_methods_are_asked_for():
    assert "cav-vsl.shown_to" in load_experiment("merge").settings
    assert (
        "cav-vsl.shown_to" not in load_experiment("merge", overrides={"methods": "none"}).settings
    )
    with pytest.raises(InputError, match="cav-vsl"):
        load_experiment("merge", overrides={"methods": "none", "cav-vsl.gain": 1})
