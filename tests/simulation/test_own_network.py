"""`compare` on a generated grid with the awkward features of real scenarios."""

import gzip

import pytest
from support import PROJECT, command, incidents, simulate

import sumo_mixed
from sumo_mixed.simulation.sumo.installation import run_program

ROUTES = """<routes>
  <vType id="bus" vClass="bus"/>
  <flow id="east" from="left0A0" to="B0right0" end="150" period="5"/>
  <flow id="turn" from="right0B0" to="A0bottom0" end="150" period="9"/>
  <flow id="south" from="top1B0" to="B0bottom1" end="150" probability="0.1"/>
  <flow id="bus" type="bus" from="bottom0A0" to="A0top0" end="150" period="40"/>
  <personFlow id="walker" end="100" period="25"><walk from="left0A0" to="A0top0"/></personFlow>
</routes>"""
CONFIG = """<configuration>
  <net-file value="grid.net.xml.gz"/><route-files value="demand.rou.xml.gz"/>
  <additional-files value="loop.add.xml"/><summary-output value="summary.xml"/>
  <step-length value="0.5"/><end value="400"/>
</configuration>"""
LOOP = '<additional><inductionLoop id="d" lane="left0A0_1" pos="9" file="loop.xml"/></additional>'


@pytest.fixture(params=["static", "actuated"])
def grid(request, tmp_path):
    folder = tmp_path / "Straße mit Ampeln"
    folder.mkdir()
    run_program(
        *("netgenerate", "--grid", "--grid.x-number", "2", "--grid.y-number", "1"),
        *("--grid.length", "150", "--grid.attach-length", "200", "--default.lanenumber", "2"),
        *("--tls.set", "A0,B0", "--tls.default-type", request.param, "--sidewalks.guess"),
        *("--crossings.guess", "-o", folder / "grid.net.xml.gz"),
    )
    (folder / "demand.rou.xml.gz").write_bytes(gzip.compress(ROUTES.encode()))
    (folder / "loop.add.xml").write_text(LOOP)
    (folder / "my grid.sumocfg").write_text(CONFIG)
    return folder / "my grid.sumocfg"


@pytest.mark.parametrize("method", ["cvsc", "joint", "glidepath+max-pressure"])
def test_methods_cope_with_crossings_buses_flows_and_actuated_programs(grid, method):
    before = sorted(grid.parent.iterdir())
    outcome = simulate(method, base={"network.file": str(grid)}, penetration=0.5)
    trips = outcome.recording.trips
    assert incidents(outcome) == [0, 0, 0]
    assert trips.finished.all() and trips.is_cav.any()
    assert not trips.is_cav[trips.type == "bus"].any()
    assert sorted(grid.parent.iterdir()) == before


@pytest.mark.parametrize("grid", ["static"], indirect=True)
def test_the_example_controller_is_ranked_beside_the_others(grid, tmp_path):
    example = PROJECT / "examples" / "coast.py"
    assert len(example.read_text().splitlines()) <= 30
    methods = ["none", f"{example}:Coast"]
    result = sumo_mixed.compare(grid, methods=methods, penetration=1, seeds=1, out=tmp_path / "out")
    none, coast = result.runs["waiting_time_s"]
    assert coast < 0.7 * none
    page = (result.folder / "report.html").read_text()
    assert ">CAVs</th>" in page and "Ranking at each signal" in page
    assert ">Humans</th>" not in page  # the buses could never have been CAVs


@pytest.mark.parametrize("grid", ["static"], indirect=True)
def test_a_broken_file_gives_sumos_message_and_a_ring_method_says_why_not(grid, tmp_path):
    refused = command("compare", grid, "--methods", "h2", "--out", tmp_path / "out")
    assert refused.returncode == 2
    assert "method 'h2'" in refused.stderr
    (grid.parent / "demand.rou.xml.gz").write_bytes(gzip.compress(ROUTES[:-30].encode()))
    done = command("compare", grid, "--methods", "none", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "demand.rou.xml.gz" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()
