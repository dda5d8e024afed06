"""Whatever a scenario sets, a run gives plain SUMO's trips and writes nothing else."""

import gzip
import os
import shutil
import socket
import subprocess
import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from support import COMMAND

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import program, run_program
from sumo_mixed.simulation.sumo.launch import check_routes, launched, plain_command
from sumo_mixed.simulation.sumo.outputs import TRIPS_FILE
from sumo_mixed.simulation.sumo.rules import Treatment, treatment
from sumo_mixed.simulation.sumo.template import read_template

SEED, END_S = 3, 120
BACKENDS = ["libsumo", "traci"]
FLOWS = """
  <flow id="east" type="car" from="left0A0" to="A0right0" end="110" period="5"/>
  <flow id="south" type="car" from="top0A0" to="A0bottom0" end="110" probability="0.2"/>
  <personFlow id="walker" end="110" period="25"><walk from="left0A0" to="A0left0"/></personFlow>"""
TRIP = '<trip id="{}" depart="{}" from="left0A0" to="{}"/>'


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    file = tmp_path_factory.mktemp("net") / "net.xml"
    run_program(
        *("netgenerate", "--grid", "--grid.number", "1", "--grid.attach-length", "150"),
        *("--tls.set", "A0", "--tls.default-type", "actuated", "--sidewalks.guess", "-o", file),
    )
    return file


@pytest.fixture
def write(net, tmp_path, monkeypatch):
    """Writes a scenario, in a folder beside the working one."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")

    def write(options=(), car="<vType id='car'/>", demand=FLOWS, more="", folder="scenario"):
        folder = tmp_path / folder
        folder.mkdir()
        shutil.copy(net, folder)
        (folder / "rou.xml").write_text(f"<routes>{car}{demand}</routes>")
        (folder / "add.xml").write_text(f"<additional>{more}</additional>")
        values = {"net": "net.xml", "routes": "rou.xml", "additional": "add.xml", "end": END_S}
        body = "".join(f'<{k} value="{v}"/>' for k, v in (values | dict(options)).items())
        (folder / "a.sumocfg").write_text(f"<configuration>{body}</configuration>")
        return folder / "a.sumocfg"

    return write


def params(values):
    return "".join(f'<param key="{key}" value="{value}"/>' for key, value in values.items())


def car_with(values):
    return f'<vType id="car">{params(values)}</vType>'


def records(file):
    return {each.get("id"): each for each in ET.parse(file).getroot()}


def ours(config, backend="traci", words=(), options=None):
    with tempfile.TemporaryDirectory() as outputs:
        configuration = read_configuration(config, words)
        with launched(configuration, SEED, Path(outputs), options or {}, backend) as sumo:
            sumo.simulationStep(END_S)
        assert os.listdir(outputs) == [TRIPS_FILE]
        return records(Path(outputs, TRIPS_FILE))


def plain(config):
    run_program("sumo", "-c", config, "--seed", str(SEED), "--tripinfo", config.with_name("t.xml"))
    return records(config.with_name("t.xml"))


def arrivals(trips):
    """When each vehicle that finished did so, and the time that it lost."""
    return {
        name: (float(trip.get("arrival")), pytest.approx(float(trip.get("timeLoss")), abs=0.011))
        for name, trip in trips.items()
        if trip.tag == "tripinfo" and float(trip.get("arrival")) >= 0
    }


def assert_same_trips(first, second):
    expected = {name: (at, lost.expected) for name, (at, lost) in arrivals(second).items()}
    assert len(expected) > 10
    assert arrivals(first) == expected


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def output_options():
    options = [each for each in read_template("sumo") if treatment(each) is Treatment.REDIRECTED]
    names = [each.name for each in options if each.kind == "FILE" or each.name.endswith(".file")]
    return [name for name in names if not name.endswith(("input-file", "state.files"))]


@pytest.mark.parametrize("backend", BACKENDS)
def test_nothing_is_written_and_no_socket_is_opened(write, tmp_path, backend):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        targets = ["out.xml", "no/such/out.xml", "../up.xml", tmp_path / "far.xml.gz", "stdout"]
        targets += [f"127.0.0.1:{port}", "rou.xml", TRIPS_FILE, "out.parquet", "NUL"]
        options = {name: targets[i % len(targets)] for i, name in enumerate(output_options())}
        options |= {"save-state.prefix": "state", "save-state.suffix": ".xml", "precision": 3}
        options |= {"save-state.period": 10, "save-state.period.keep": 1, "vtk-output": "frame"}
        options |= {"remote-port": port, "num-clients": 2, "device.vehroute.probability": 1}
        del options["log"], options["device.ssm.file"]
        lane = 'lane="left0A0_1" pos="9"'
        loops = [f'<e1Detector id="d{i}" {lane} file="{to}"/>' for i, to in enumerate(targets)]
        more = f"""{"".join(loops)}<include href="sub/more.xml.gz"/>
            <laneAreaDetector id="a" {lane} length="9" file = 'area.xml'/>
            <instantInductionLoop id="i" {lane} file="instant.xml"/>
            <entryExitDetector id="e" file="e3.xml"><detEntry {lane}/><detExit {lane}/>
            </entryExitDetector><routeProbe id="p" edge="left0A0" file="probe.xml"/>
            <calibrator id="c" edge="A0top0" pos="9" output="calibrator.xml"/>
            <tlLogic id="A0" programID="1" type="actuated">{params({"file": "signal.xml"})}
            <phase duration="9" minDur="5" maxDur="20" state="GGGGGGGGGGGGGGGG"/></tlLogic>
            <vType id="auto"/><vType id="own">{params({"has.ssm.device": 1})}</vType>
            <flow id="own" type="own" from="right0A0" to="A0top0" number="2" end="9"/>"""
        devices = {"has.ssm.device": 1, "device.ssm.file": tmp_path / "ssm.xml"}
        devices |= {"has.toc.device": 1, "device.toc.file": "toc.xml"}
        devices |= {"device.toc.manualType": "car", "device.toc.automatedType": "auto"}
        config = write(options, car_with(devices), more=more)
        (config.parent / "state_10.000.xml").write_text("the user's own")
        (config.parent / "sub").mkdir()
        included = """<additional><edgeData id="e" file="out.xml"/>
            <timedEvent type="SaveTLSStates" source="A0" dest="states.xml"/></additional>"""
        (config.parent / "sub/more.xml.gz").write_bytes(gzip.compress(included.encode("utf-16")))
        before = contents(tmp_path)
        words = ["--log", "log.txt", "-W"]
        check_routes(read_configuration(config, words))
        assert len(arrivals(ours(config, backend, words))) > 10
        assert contents(tmp_path) == before
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize(
    ("options", "on_type"),
    [
        ({}, {}),
        ({"device.emissions.probability": 0.5, "device.tripinfo.probability": 1}, {}),
        ({"device.emissions.probability": 0.5, "device.emissions.deterministic": 1}, {}),
        ({"device.vehroute.probability": 0.5, "device.fcd.probability": 0.5}, {}),
        ({}, {"device.emissions.probability": 0.2}),
        ({"device.tripinfo.deterministic": 1, "device.tripinfo.probability": 1}, {}),
        ({}, {"has.emissions.device": "false", "device.emissions.probability": 0.2}),
    ],
)
def test_devices_are_drawn_as_in_plain_sumo_and_every_vehicle_is_measured(write, options, on_type):
    outputs = {name: f"{name}.xml" for name in output_options() if "vtk" not in name}
    config = write({"device.driverstate.probability": 0.5, **outputs, **options}, car_with(on_type))
    trips, expected = ours(config), plain(config)
    assert_same_trips(trips, expected)
    for name in arrivals(expected):
        devices = trips[name].get("devices")
        assert ("driverstate" in devices) == ("driverstate" in expected[name].get("devices"))
        assert float(trips[name].find("emissions").get("fuel_abs")) > 0


@pytest.mark.parametrize("options", [{}, {"precision": 6}])
def test_a_signals_condition_is_rounded_as_in_plain_sumo(write, options):
    program = """<tlLogic id="A0" programID="1" type="actuated">
        <condition id="fine" value="1 / 3 > 0.33332"/>
        <phase duration="9" minDur="5" maxDur="50" state="GGGGrrrrGGGGrrrr" next="1"/>
        <phase duration="9" state="rrrrGGGGrrrrGGGG" earlyTarget="fine"/></tlLogic>"""
    for limit in ("0.33332", "0.332"):
        config = write(options, more=program.replace("0.33332", limit), folder=limit)
        assert_same_trips(ours(config), plain(config))
    with pytest.raises(InputError, match="raise precision"):
        ours(config, words=["--precision", "0"])


def test_a_saved_state_goes_on_as_in_plain_sumo(write, tmp_path):
    car = car_with({"has.ssm.device": 1, "device.ssm.file": "ssm.xml"})
    config = write({"device.driverstate.probability": 0.5}, car)
    saving = ["--save-state.times", "30", "--save-state.files", tmp_path / "state.xml.gz"]
    run_program("sumo", "-c", config, "--tripinfo", "NUL", *saving)
    resumed = write({"load-state": "../state.xml.gz", "begin": 30}, "", "", folder="resumed")
    before = contents(tmp_path)
    check_routes(read_configuration(resumed))
    trips = ours(resumed)
    assert contents(tmp_path) == before
    assert_same_trips(trips, plain(resumed))


def test_the_trips_file_has_one_form(write):
    options = {"output.format": "csv", "output.compression": "gzip", "precision": 0, "H": "true"}
    options |= {"output-prefix": "TIME", "output-suffix": ".1", "personinfo": "people.xml"}
    options |= {"tripinfo": "t.parquet", "tripinfo-output.write-unfinished": "false"}
    options |= {"emissions.volumetric-fuel": 1, "emission-output.precision": 0, "random": "true"}
    options |= {"device.emissions.begin": 60, "device.emissions.period": 7, "seed": 8}
    options |= {"device.tripinfo.explicit": "east.0", "device.emissions.explicit": "east.0"}
    trips = ours(write(options, car_with({"has.tripinfo.device": "false"})))
    expected = ours(write(folder="simple"))
    assert list(map(ET.tostring, trips.values())) == list(map(ET.tostring, expected.values()))
    assert trips["walker.4"].tag == "personinfo"
    assert float(trips["walker.4"].find("walk").get("arrival")) == -1


@pytest.mark.parametrize("backend", BACKENDS)
def test_awkward_folder_names(write, tmp_path, monkeypatch, backend):
    name = "Main St, 50%25; süd ${HOME} TIME" + (" a:1" if os.name == "posix" else "")
    sign = '<variableSpeedSign id="v" lanes="left0A0_1" file="steps.xml"/>'
    configs = [write(more=sign, folder=folder) for folder in (name, "simple")]
    for config in configs:
        config.with_name("steps.xml").write_text('<vss><step time="9" speed="5"/></vss>')
    expected = plain(configs[1])
    (tmp_path / name / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / name / "tmp"))
    if backend == "traci":
        monkeypatch.setattr(Path, "symlink_to", refuse_link)
    assert_same_trips(ours(configs[0], backend), expected)


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_the_window_takes_the_users_settings_but_leaves_no_snapshot(write, tmp_path):
    config = write({"gui-settings-file": "view.xml", "end": 9, "demo": "true"}, folder="a, b")
    view = '<viewsettings><snapshot file="shot.png" time="2"/></viewsettings>'
    config.with_name("view.xml").write_text(view)
    before = contents(tmp_path)
    words = ["compare", config, "--methods", "none", "--gui"]
    done = subprocess.run(["xvfb-run", "-a", *COMMAND, *words], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert contents(tmp_path) == before


def refuse_link(*_):
    raise PermissionError("as on Windows")


def test_the_engines_options_beat_the_users_and_may_be_long(write):
    names = [f"{'x' * 20}{number}" for number in range(20_000)]
    options = {"device.glosa.explicit": ",".join([*names, "east.1"]), "tls.all-off": False}
    config = write({"device.glosa.explicit": "east.0"})
    trips = ours(config, words=["--tls.all-off"], options=options)
    assert [name for name in arrivals(trips) if "glosa" in trips[name].get("devices")] == ["east.1"]
    assert arrivals(trips).keys() == arrivals(plain(config)).keys()


def test_an_option_can_be_emptied(write):
    config = write({"scale": 2}, demand=TRIP.format("one", 0, "A0top0"))
    assert ours(config, words=["--scale-suffix", ""]).keys() == {"one", "one1"}


def test_plain_command_does_the_same_run(write, tmp_path):
    earlier = write(folder="a, b")
    plain_command(read_configuration(earlier), SEED, tmp_path)
    before = contents(earlier.parent)
    config = write({"summary": "no/such/folder.xml"}, demand=FLOWS + " ", folder="c, d")
    subprocess.run(
        [program("sumo"), *plain_command(read_configuration(config), SEED, tmp_path)], check=True
    )
    assert_same_trips(records(tmp_path / TRIPS_FILE), ours(config))
    assert contents(earlier.parent) == before


@pytest.mark.parametrize(("backend", "home"), [("traci", None), ("libsumo", "no data")])
def test_phemlight_needs_no_sumo_home(write, monkeypatch, backend, home):
    monkeypatch.setenv("SUMO_HOME", home) if home else monkeypatch.delenv("SUMO_HOME", False)
    trips = ours(write(car='<vType id="car" emissionClass="PHEMlight/PC_G_EU4"/>'), backend)
    assert float(trips["east.0"].find("emissions").get("fuel_abs")) > 0
    assert os.environ.get("SUMO_HOME") == home


def test_phemlight_tables_beside_the_scenario_are_used(write):
    config = write(car='<vType id="car" emissionClass="PHEMlight/PC_G_EU5"/>', folder="a, b")
    (config.parent / "PHEMlight").mkdir()
    for file in (Path(program("sumo")).parents[1] / "data/emissions/PHEMlight").glob("PC_G_EU4*"):
        shutil.copy(file, config.parent / "PHEMlight" / file.name.replace("EU4", "EU5"))
    assert float(ours(config)["east.0"].find("emissions").get("fuel_abs")) > 0


@pytest.mark.parametrize(
    ("last", "end", "message"),
    [
        (("first", 900, "A0top0"), 1000, None),
        (("last", 900, "nowhere"), 100, None),
        (("last", 900, "nowhere"), 1000, "'nowhere'.* not known"),
        (("last", 900, 'A0top0" <'), 1000, r"In file '.*a, b.rou\.xml'"),
    ],
)
def test_routes_are_rejected_early_just_if_sumo_would_reject_them(write, last, end, message):
    trips = [("first", 0, "A0top0"), ("b", 300, "A0top0"), ("c", 600, "A0top0"), last]
    demand = "".join(TRIP.format(*trip) for trip in trips)
    configuration = read_configuration(write({"end": end}, demand=demand, folder="a, b"))
    if message is None:
        check_routes(configuration)
        return
    with pytest.raises(InputError, match=message):
        check_routes(configuration)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('<include href="add.xml"/>', r"add\.xml includes itself"),
        ('<variableSpeedSign id="v" lanes="left0A0_1" file="no.xml"/>', r"names .*no\.xml"),
        ('<include href="no.xml"/>', r"a, b.no\.xml"),
        ('\n\n<edgeData id="e" file="out.xml"/>\n<oops', r"a, b.add\.xml' At line/column 5/"),
    ],
)
def test_errors_name_the_users_own_file(write, more, message):
    with pytest.raises(InputError, match=message):
        ours(write(more=more, folder="a, b"))
