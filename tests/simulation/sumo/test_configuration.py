"""A .sumocfg and further words are read as SUMO reads them, and every option has its rule."""

import gzip
import os
import re
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import program, run_program
from sumo_mixed.simulation.sumo.references import references
from sumo_mixed.simulation.sumo.rules import Treatment, treatment
from sumo_mixed.simulation.sumo.template import Option, option_named, read_template
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import configure


@pytest.fixture
def read(tmp_path):
    def read(body, *words, encoding="utf-8", head=""):
        file = tmp_path / "a.sumocfg"
        file.write_bytes(f"{head}<configuration>{body}</configuration>".encode(encoding))
        return read_configuration(file, words)

    return read


@pytest.mark.parametrize("name", ["sumo", "sumo-gui"])
def test_a_rule_covers_every_option_of_the_program(name):
    options = read_template(name)
    assert len(options) > 400
    assert [option.name for option in options if treatment(option) is None] == []
    assert all(option_named(option.name) == option for option in options)
    kept = [option for option in options if treatment(option) is Treatment.KEPT]
    assert [each.name for each in kept if each.section == "output"] == [
        "device.ssm.filter-edges.input-file"
    ]


def test_no_rule_covers_a_new_file_or_section():
    assert treatment(Option("pedestrian.trace", "processing", "FILE", "", "")) is None
    assert treatment(Option("device.taxi.file", "taxi_device", "STR", "", "")) is None
    assert treatment(Option("server.host", "traci_server", "STR", "", "")) is None


def test_every_attribute_that_names_a_file_in_sumos_schema_is_found(tmp_path):
    schema = ET.parse(Path(program("sumo")).parents[1] / "data/xsd/additional_file.xsd")
    types = {each.get("name"): each for each in schema.iterfind("{*}complexType")}
    tags = [
        f'<{element.get("name")} {attribute.get("name")}="x"/>'
        for element in schema.iterfind(".//{*}element")
        if element.get("type") in types
        for attribute in types[element.get("type")].iterfind(".//{*}attribute")
        if re.search(r"(file|File|output|dest|href)$", attribute.get("name"))
    ]
    (tmp_path / "a.xml").write_text("".join(tags))
    assert len(references(tmp_path / "a.xml")) == len(tags) > 15


@pytest.mark.parametrize(
    "words",
    [
        ["--end", "0:01:30", "--step-method.ballistic"],
        ["-e90", "-Wb", "0x10", "--carfollow.model=IDM", "--step-method.ballistic", "X"],
        ["-e=1:0:0:0.5", "+r", "more.xml", "+railsignal.default-classes=tram"],
        ["--routes", "~/a.xml,${DEMAND}", "--scale-suffix", "${DEMAND}${UNSET}"],
    ],
)
def test_values_are_those_that_sumo_reports(read, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DEMAND", "d.xml")
    body = '<input><r v="a%20b.xml, ${DEMAND}"/></input><e>50</e><scale value=""/><s value="9"/>'
    configuration = read(body, *words)
    printed = run_program("sumo", "-c", "a.sumocfg", *words, "--save-configuration", "stdout")
    saved = {each.tag: each.get("value") for each in ET.fromstring(printed).iterfind("*/*")}
    assert saved.keys() == configuration.given.keys()
    (tmp_path / "saved.sumocfg").write_text(printed)
    theirs = read_configuration(tmp_path / "saved.sumocfg")
    assert configuration.files("route-files") == theirs.files("route-files")
    for name in saved.keys() - {"route-files"}:
        assert configuration.value(name) == theirs.value(name)


def test_flags_times_and_defaults(read):
    for text in ("1", "True", "YES", "on", "x", "t", "0", "False", "no", "OFF", "-", "f"):
        flag = read(f'<step-method.ballistic value="{text}"/>').flag("step-method.ballistic")
        assert flag is (text in ("1", "True", "YES", "on", "x", "t"))
    for text, seconds in {"2e1": 20, "1:02:03.5": 3723.5, "1:0:0:0": 86400, "0x10": 16}.items():
        assert read("", "--end", text).seconds("end") == seconds
    assert (read("").seconds("time-to-teleport"), read("").flag("mesosim")) == (300, False)


def test_names_are_relative_to_the_file_but_in_words_to_the_working_folder(read, tmp_path):
    body = '<r value="a%20b.xml,50%.xml,../up.xml"/>'
    names = [tmp_path / "a b.xml", tmp_path / "50%.xml", tmp_path.parent / "up.xml"]
    assert read(body, "+r", "c%20.xml").files("route-files") == [*names, Path.cwd() / "c%20.xml"]


@pytest.mark.parametrize(
    ("encoding", "declared", "name"),
    [
        ("utf-8-sig", "UTF-8", "é"),
        ("utf-16", "UTF-16", "é"),
        ("utf-16-be", "UTF-16", "é"),
        ("utf-8", "UTF-16", "é"),
        ("cp1252", "windows-1252", "€"),
        ("shift_jis", "Shift_JIS", "道"),
    ],
)
def test_encodings(read, tmp_path, encoding, declared, name):
    head = f'<?xml version="1.0" encoding="{declared}"?>\r\n'
    configuration = read(f'<n value="{name}.xml"/>', encoding=encoding, head=head)
    assert configuration.files("net-file") == [tmp_path / f"{name}.xml"]


def test_a_wrong_encoding_is_named(read):
    with pytest.raises(InputError, match="save it as UTF-8"):
        read("<!-- Straße -->", encoding="cp1252")


@pytest.mark.parametrize(
    ("body", "words", "message"),
    [
        ('<mesosim value="1"/>', [], r"a\.sumocfg: remove mesosim; the mesoscopic model"),
        ("", ["--meso-ltm"], "sumo_options: remove meso-ltm"),
        ('<C value="saved.sumocfg"/>', [], "remove save-configuration; .* no simulation"),
        ("", ["-V"], "remove version"),
        ("", ["-c", "b.sumocfg"], "remove configuration-file"),
        ('<step-lenght value="1"/>', [], "unknown SUMO option .* did you mean 'step-length'"),
        ('<end value="1"/><e value="2"/>', [], "end is set twice"),
        ('<end value="1:00"/>', [], "end is '1:00', which is not a time"),
        ('<scale value="${UNSET}"/>', [], "scale is '', which is not a number"),
        ('<r value="a.xml,${UNSET}"/>', [], "a name is empty"),
        ("<end", [], r"a\.sumocfg: not a SUMO configuration .*line 1"),
        ("", ["--end 600"], "unknown SUMO option 'end 600'"),
        ("", ["--end"], "'--end' needs a value"),
        ("", ["600"], "'600' is not an option"),
    ],
)
def test_bad_input_names_its_cause(read, body, words, message):
    with pytest.raises(InputError, match=message):
        read(body, *words).check()


def test_a_refused_option_can_be_switched_off(read):
    read('<mesosim value="true"/><help value="false"/>', "--mesosim", "false").check()


def test_input_files_are_all_that_a_run_reads_and_no_output(read, tmp_path, monkeypatch):
    files = {
        "net.xml": "",
        "sub/demand.xml": '<routes><vType emissionClass="PHEMlight/CAR"/></routes>',
        "add.xml.gz": """<a><include href='sub/a&amp;b.xml'/><!-- <include href="old.xml"/> -->
            <edgeData file="out.xml" edgesFile="edges.txt"/><poi imgFile="logo.png"/></a>""",
        "sub/a&b.xml": '<a><calibrator id="a>b" file = "flows.xml" output="../out.xml"/></a>',
        "sub/flows.xml": '<a><variableSpeedSign file="a&amp;b.xml"/></a>',
        "edges.txt": "",
        "marks.txt": "",
        "state.xml": "",
        "PHEMlight/CAR.PHEMLight.veh": "",
        "PHEMlight/CAR_FC.csv": "",
    }
    unread = dict.fromkeys(["old.xml", "out.xml", "logo.png", "PHEMlight/runs.csv"], "")
    for name, text in (files | unread).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        packed = name.endswith(".gz")
        content = gzip.compress(text.encode("utf-16")) if packed else text.encode()
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SUMO_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("DEMAND", "sub/demand.xml")
    configuration = read(
        """<n value="~/net.xml"/><r value="${DEMAND}"/><a value="add.xml.gz"/>
        <astar.landmark-distances value="marks.txt"/><summary value="out.xml${UNSET}"/>""",
        *("--load-state", "state.xml"),
    )
    assert set(configuration.input_files()) == {tmp_path / name for name in (*files, "a.sumocfg")}
    assert configuration.substitutions().keys() == {"net-file", "route-files"}


def test_an_edit_that_keeps_the_size_and_time_is_seen(tmp_path):
    for name in ("one.xml", "two.xml"):
        (tmp_path / "a.xml").write_text(f'<include href="{name}"/>')
        os.utime(tmp_path / "a.xml", (0, 0))
        assert [each.text for each in references(tmp_path / "a.xml")] == [name]


@pytest.mark.parametrize("network", [{"network.file": "a.sumocfg"}, {"network.kind": "ring"}])
def test_a_runs_key_follows_variables_and_the_files_in_words(read, tmp_path, monkeypatch, network):
    def key(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        words = ["-a", str(tmp_path / "more.xml"), "--scale", "${SCALE}", "--log", "${LOG}"]
        settings = network | {"simulation.sumo_options": words}
        return configure(parse_method("none"), settings, tmp_path).fingerprint

    read('<n value="net.xml"/><end value="${END}"/>')
    (tmp_path / "more.xml").write_text("<additional/>")
    first = key(END="10", SCALE="1", LOG="a")
    assert key(LOG="b") == first
    assert (key(END="20") != first) == ("network.file" in network)
    assert key(END="10", SCALE="2") != first
    assert key(SCALE="1") == first
    (tmp_path / "more.xml").write_text("<additional></additional>")
    assert key() != first
