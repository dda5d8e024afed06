"""Other people's networks, read in place."""

import xml.etree.ElementTree as ET
from itertools import product

import pytest
from support import apart, incidents, simulate

from sumo_mixed import Timing, compare
from sumo_mixed.simulation.sumo.installation import run_program

CONFIGS = {
    "cologne1": ("cologne1.sumocfg", 25200),
    "cologne3": ("cologne3.sumocfg", 25200),
    "ingolstadt1": ("ingolstadt1.sumocfg", 57600),
    "acosta": ("run.sumocfg", 0),
}


def opening(scenarios, name, span_s):
    """The settings for a scenario's first `span_s`."""
    file, begin_s = CONFIGS[name]
    options = ["--end", str(begin_s + span_s), "--no-warnings"]
    return {"network.file": str(scenarios / name / file), "simulation.sumo_options": options}


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("name", "span_s", "seeds"),
    [("cologne1", 3600, 3), ("cologne3", 300, 1), ("ingolstadt1", 300, 1), ("acosta", 300, 1)],
)
def test_none_gives_the_trips_of_plain_sumo(scenarios, name, span_s, seeds, tmp_path):
    """Over an hour of cologne1, a later run in one process would drift."""
    settings, before = opening(scenarios, name, span_s), contents(scenarios / name)
    config, options = settings.pop("network.file"), settings["simulation.sumo_options"]
    settings["trajectories"] = "none"
    result = compare(config, methods="none", seeds=seeds, jobs=1, settings=settings, out=tmp_path)
    assert contents(scenarios / name) == before
    for file in (scenarios / name).iterdir():  # plain SUMO writes beside its configuration
        (tmp_path / file.name).symlink_to(file)
    for seed, run in enumerate(result.runs["run"], 1):
        run_program(
            *("sumo", "-c", tmp_path / CONFIGS[name][0], "--seed", str(seed), *options),
            *("--tripinfo-output", tmp_path / "plain.xml"),
        )
        plain = {
            trip.get("id"): (float(trip.get("depart")), float(trip.get("arrival")))
            for trip in ET.parse(tmp_path / "plain.xml").iter("tripinfo")
        }
        trips = result.trips(run)
        done = trips[trips.finished]
        assert len(plain) > 50
        assert {t.vehicle: (t.depart_s, t.arrival_s) for t in done.itertuples()} == plain
        assert not trips.is_cav[trips.type.str.contains("bus")].any()


@pytest.mark.parametrize("name", ["cologne1", "cologne3", "ingolstadt1"])
def test_joint_beats_the_fixed_program(scenarios, name):
    none, joint = (
        simulate(method, base=opening(scenarios, name, 600), penetration=0.5)
        for method in ("none", "joint")
    )
    assert incidents(joint) == [0, 0, 0]
    assert joint.metrics["delay_s"] < 0.65 * none.metrics["delay_s"]
    assert joint.metrics["fuel_g_per_km"] < 0.9 * none.metrics["fuel_g_per_km"]


@pytest.mark.parametrize(
    "method", ["cacc", "glidepath", "cvsc", "sumo-glosa+actuated", "cvsc+max-pressure"]
)
def test_drivers_and_signals_combine_on_several_junctions(scenarios, method):
    base = opening(scenarios, "cologne3", 300)
    outcome, none = (simulate(name, base=base, penetration=0.5) for name in (method, "none"))
    assert incidents(outcome) == [0, 0, 0]
    assert outcome.metrics["vehicles"] == none.metrics["vehicles"]
    assert outcome.metrics["fuel_g_per_km"] != none.metrics["fuel_g_per_km"]


def test_a_turner_still_gives_way_as_a_skip_ends_its_green(scenarios, tmp_path):
    """A left turner and an oncoming car make for one exit lane, a little differently each cycle."""

    class Skipper:
        def retime(self, junction, traffic):
            if not junction.name.startswith("GS_"):
                return None
            end_s = traffic.time_s // 50 * 50 + (27 if junction.stage == 2 else 12)
            end_s += 50 * (end_s < junction.green_start_s)
            green_s = end_s - junction.green_start_s
            return Timing([(junction.stage, green_s), (2 - junction.stage, 5)])

    def vehicle(edge, depart_s, at_m, speed_m_s):
        return f"""<vehicle id="{edge}-{depart_s}" depart="{depart_s}" departLane="1"
            departPos="{at_m}" departSpeed="{speed_m_s}" insertionChecks="none">
            <route edges="{edge} 4999331#0"/></vehicle>"""

    pairs = "".join(
        vehicle("241660957#0", 24 + 50 * cycle, 97.5, oncoming_m_s)
        + vehicle("319261593#16", 24 + 50 * cycle, 13 - turner_m_s, turner_m_s)
        for cycle, (turner_m_s, oncoming_m_s) in enumerate(product(range(8, 14), range(1, 7)))
    )
    (tmp_path / "pairs.xml").write_text(f"<routes>{pairs}</routes>")
    net = scenarios / "cologne3" / "cologne3.net.xml"
    (tmp_path / "pairs.sumocfg").write_text(
        f'<configuration><net-file value="{net}"/><route-files value="pairs.xml"/></configuration>'
    )
    outcome = simulate(("none", Skipper), base={"network.file": str(tmp_path / "pairs.sumocfg")})
    assert outcome.recording.trips.finished.sum() == 72
    assert incidents(outcome) == [0, 0, 0]


def test_webster_replaces_programs_that_stand_in_an_additional_file(scenarios):
    outcome = apart("webster", base=opening(scenarios, "acosta", 420), penetration=0)
    signals = outcome.recording.signals
    cycles_s = set()
    for _, own in signals[signals["time_s"] > 0].groupby("junction"):
        once = own["state"].value_counts().idxmin()
        cycles_s |= set(own["time_s"][own["state"] == once].diff().dropna())
    assert len(cycles_s) == 1
    assert outcome.metrics["signal_violations"] == 0
