"""`compare` with its default methods, on networks where some cannot apply."""

import pytest
from support import command

import sumo_mixed
from sumo_mixed import InputError, Result, cli
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.study.run import Run

SIGNAL_METHODS = ["actuated", "max-pressure", "brisk+actuated", "joint"]
QUICK = ("--seeds=1", "--jobs=1", "--set", "trajectories=none")


def crossing(folder, *options):
    folder.mkdir()
    grid = ("--grid", "--grid.number=1", "--grid.attach-length=150")
    run_program("netgenerate", *grid, *options, "-o", folder / "a.net.xml")
    (folder / "a.rou.xml").write_text(
        '<routes><flow id="f" from="left0A0" to="A0right0" end="60" period="10"/></routes>'
    )
    (folder / "a.sumocfg").write_text(
        '<configuration><net-file value="a.net.xml"/><route-files value="a.rou.xml"/>'
        '<end value="200"/></configuration>'
    )
    return folder / "a.sumocfg"


@pytest.fixture
def unsignalised(tmp_path):
    return crossing(tmp_path / "road")


@pytest.fixture
def branching(tmp_path):
    config = crossing(tmp_path / "road", "--tls.set=A0")
    net = config.with_name("a.net.xml")
    net.write_text(
        net.read_text().replace("<phase ", '<phase next="1 2" ', 1).replace("static", "actuated")
    )
    return config


def test_the_methods_that_apply_run_and_every_output_names_the_rest(branching, tmp_path):
    arguments = ("compare", branching, *QUICK, "--out", tmp_path / "out")
    dry = command(*arguments, "--dry-run")
    assert dry.stdout.startswith("2 runs: 0 stored") and not (tmp_path / "out").exists()
    first, resumed = command(*arguments), command(*arguments)
    assert (first.returncode, resumed.returncode) == (0, 0)
    result = Result(tmp_path / "out")
    assert list(result.runs["method"]) == ["none", "sumo-glosa"]
    assert list(result.manifest["left_out"]) == SIGNAL_METHODS
    page = (result.folder / "report.html").read_text("utf-8")
    for text in (dry.stdout, first.stdout, resumed.stdout, page):
        assert all(f"Left out {name}: it times signals" in text for name in SIGNAL_METHODS)
        assert "+none" not in text


def test_without_a_signal_only_the_baseline_is_left(unsignalised, tmp_path, capsys):
    result = sumo_mixed.compare(unsignalised, seeds=1, jobs=1, out=tmp_path / "out")
    assert list(result.runs["method"]) == ["none"] and not len(result.failed)
    assert "Left out sumo-glosa: it advises on signals" in capsys.readouterr().err


@pytest.mark.parametrize(
    "asked",
    [
        {"methods": "none,max-pressure"},
        {"settings": {"baseline": "max-pressure"}},
        {"settings": {"max-pressure.interval_s": 10}},
    ],
    ids=["as a method", "as the baseline", "in a setting"],
)
def test_a_method_that_the_user_named_must_apply(unsignalised, tmp_path, asked):
    with pytest.raises(InputError, match="method 'max-pressure': it times signals"):
        sumo_mixed.compare(unsignalised, jobs=1, out=tmp_path / "out", **asked)
    assert not (tmp_path / "out").exists()


def test_a_broken_scenario_is_not_taken_for_methods_that_cannot_apply(unsignalised, tmp_path):
    routes = unsignalised.with_name("a.rou.xml")
    routes.write_text(routes.read_text().replace("left0A0", "nowhere"))
    with pytest.raises(InputError, match="nowhere"):
        sumo_mixed.compare(unsignalised, jobs=1, out=tmp_path / "out")


def test_the_gui_shows_the_last_method_that_applies(branching, tmp_path, monkeypatch, capsys):
    execute = Run.execute
    monkeypatch.setattr(Run, "execute", lambda run, gui: execute(run))
    words = ["compare", str(branching), *QUICK, "--backend=traci", "--gui"]
    cli.commands.main(words, standalone_mode=False)
    printed = capsys.readouterr().out
    assert "Left out joint" in printed and "method sumo-glosa" in printed
