"""The outputs that a user asks of SUMO are kept with the run."""

import gzip
import xml.etree.ElementTree as ET

from crossroads import Crossroads, flow

import sumo_mixed
from sumo_mixed.simulation.sumo.installation import run_program

CARS = flow("west", 4, kind="DEFAULT_VEHTYPE") + flow("south", 6, kind="DEFAULT_VEHTYPE")
SAFE = "Grr:20 yrr:3 rGr:20 ryr:3 rrG:10 rry:3"


def compare(road, words):
    settings = {"simulation.sumo_options": words.split(), "trajectories": "none"}
    options = {"methods": "none", "seeds": 1, "jobs": 1, "out": road.folder.parent / "out"}
    result = sumo_mixed.compare(road.config, settings=settings, **options)
    return result, result.folder / "runs" / result.runs["run"][0]


def records(path):
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [(each.tag, each.attrib) for each in ET.fromstring(content).iter()][1:]


def test_they_are_those_of_plain_sumo_and_land_nowhere_else(tmp_path, monkeypatch):
    road = Crossroads(tmp_path, CARS, SAFE, end=80, summary_output="own.xml")
    before = set(road.folder.iterdir())
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    words = "--fcd-output fcd.xml.gz --device.fcd.period 5 --fcd-output.acceleration "
    words += (
        f"--emission-output em.xml --device.ssm.probability 1 --device.ssm.file {work}/ssm.xml "
    )
    words += "--save-state.times 30 --tripinfo-output trips.xml"
    result, folder = compare(road, words)
    assert not result.warnings and not any(work.iterdir()) and set(road.folder.iterdir()) == before
    assert not (folder / "own.xml").exists() and len(list(folder.glob("state_30*"))) == 1
    assert sum(tag == "tripinfo" for tag, _ in records(folder / "trips.xml")) == 34
    run_program("sumo", "-c", road.config, "--seed", "1", "--precision", "4", *words.split())
    for name in ("fcd.xml.gz", "em.xml", "ssm.xml"):
        assert len(ours := records(folder / name)) > 10 and ours == records(work / name)


def test_a_name_that_cannot_be_kept_is_changed_and_the_user_is_told(tmp_path):
    words = (
        "--log log.txt --summary-output trips.csv.gz --queue-output a/q.xml --fcd-output b/q.xml"
    )
    result, folder = compare(
        Crossroads(tmp_path, CARS, SAFE, end=20), f"{words} --stop-output 50%.xml"
    )
    kept = {"log-log.txt", "summary-output-trips.csv.gz", "q.xml", "fcd-output-q.xml", "50_.xml"}
    assert kept < {path.name for path in folder.iterdir()} and len(result.warnings) == 4
    assert len(result.trips(folder.name)) == 9
