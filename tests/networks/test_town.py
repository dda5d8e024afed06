"""The town, and built-in networks as plain SUMO scenarios."""

import xml.etree.ElementTree as ET

import pytest
from support import apart, command, figures

from sumo_mixed import InputError
from sumo_mixed.api import prepare
from sumo_mixed.networks.town import Town
from sumo_mixed.plugins import built_in_networks
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.export import export

BRIEF = {"network.duration_s": 150}
TOWN = {"network.kind": "town", **BRIEF}


def plain_losses_s(folder, settings):
    """Each vehicle's lost time, by the sumo program."""
    config, trips = export("town", folder, settings).config, folder / "trips.xml"
    run_program("sumo", "-c", config, "--seed", "1", "--tripinfo-output", trips)
    return [
        float(trip.get("timeLoss")) + float(trip.get("departDelay"))
        for trip in ET.parse(trips).iter("tripinfo")
    ]


def test_the_town_is_busy_but_not_jammed():
    outcome = apart("none", base={"network.kind": "town"})
    metrics, approaches = outcome.metrics, outcome.recording.approaches
    assert 0.7 <= metrics["critical_volume_to_capacity"] <= 0.85
    for name in ("unfinished", "collisions", "red_light_runs", "teleports", "signal_violations"):
        assert metrics[name] == 0
    assert metrics["bus_delay_s"] > 0 and metrics["pedestrian_delay_s"] > 0
    assert approaches.groupby("name")["street"].nunique().tolist() == [2] * 6
    assert set(approaches["lanes"]) == {2}


def test_its_export_gives_the_same_figures_as_plain_sumo_and_as_a_scenario(tmp_path):
    losses_s, built_in = plain_losses_s(tmp_path, BRIEF), apart("none", base=TOWN)
    assert built_in.metrics["vehicles"] == len(losses_s)
    assert built_in.metrics["delay_s"] == pytest.approx(sum(losses_s) / len(losses_s), abs=0.01)
    settings = {"network.demand_scale": 1.2, "fleet.kind": "acc"}
    bases = (TOWN, {"network.file": str(tmp_path / "town.sumocfg")})
    town, exported = (apart("actuated", settings, 0.5, base=base) for base in bases)
    assert figures(town) == figures(exported)
    assert town.metrics["vehicles"] == pytest.approx(1.2 * len(losses_s), rel=0.05)


def test_the_green_wave_saves_delay(tmp_path):
    wave = plain_losses_s(tmp_path / "wave", BRIEF)
    together = plain_losses_s(tmp_path / "together", {**BRIEF, "network.green_wave": False})
    assert sum(wave) < 0.9 * sum(together)


def test_the_plan_follows_the_flows_but_not_the_scale():
    usual, crossed = Town().plan(), Town(cross_street_veh_h=550).plan()
    assert crossed.cycle_s > usual.cycle_s
    for place, split in crossed.splits.items():
        before = usual.splits[place]
        assert split.north_south_s / split.east_west_s > before.north_south_s / before.east_west_s
    assert Town(demand_scale=1.5).plan() == usual


def test_compare_town_is_the_study_with_its_own_drivers_unless_a_file_has_that_name(
    tmp_path, monkeypatch
):
    def runs():
        return prepare(Request(scenarios=("town",)))[0].runs()

    monkeypatch.chdir(tmp_path)
    study = load_experiment("town", overrides={"humans.model": "as-is"})
    assert [run.key for run in runs()] == [run.key for run in study.runs()]
    export("ring", tmp_path, {}).config.rename("town")
    assert runs()[0].config.resolved["network"]["file"] == str(tmp_path.resolve() / "town")


@pytest.mark.parametrize("name", built_in_networks())
def test_every_export_runs_in_plain_sumo_from_anywhere(name, tmp_path):
    export(name, tmp_path / "first", {})
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    output = tmp_path / "summary.xml"
    run_program("sumo", "-c", folder / f"{name}.sumocfg", "-e", "40", "--summary-output", output)
    assert int(ET.parse(output).findall("step")[-1].get("inserted")) > 0


def test_export_replaces_nothing(tmp_path):
    (tmp_path / "road.rou.xml").write_text("mine")
    done = command("export", "ring", tmp_path)
    assert done.returncode == 2 and "road.rou.xml exists" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"road.rou.xml": "mine"}


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("twon", {}, "did you mean 'town'"),
        ("town", {"network.blocks_m": "260:20"}, "blocks_m"),
        ("town", {"network.demand_scale": 2}, "--demand"),
        ("town", {"fleet.kind": "acc"}, "not a setting of town"),
    ],
)
def test_a_bad_export_names_its_cause(name, settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        export(name, tmp_path / "out", settings)
    assert not (tmp_path / "out").exists()
