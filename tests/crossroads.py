"""One junction for which a test writes the program, the demand and the options.

Its roads are 300 m long, at 10 m/s. Letters: 0 west to east, 1 south to north, 2 north to east,
and, where it has one of its own, 3 for the pedestrian crossing of the east road.
"""

import functools
import tempfile
import xml.etree.ElementTree as ET
from itertools import groupby
from pathlib import Path

from generator import tag
from support import apart

from sumo_mixed.simulation.sumo.installation import run_program

TWO_STAGES = "Grr:40 yrr:3 rGr:40 ryr:3"
STEADY = '<vType id="steady" sigma="0" speedDev="0"/>'
WAYS = {"west": "W E", "south": "S N", "north": "N2 E"}


def logic(program, program_id="test", kind="static"):
    """From words such as `Grr:40`, or `Grr:10:20:50` with a minimum and a maximum."""
    names = ("state", "duration", "minDur", "maxDur")
    phases = (dict(zip(names, word.split(":"), strict=False)) for word in program.split())
    inner = "".join(tag("phase", **phase) for phase in phases)
    return tag("tlLogic", inner, id="C", programID=program_id, type=kind)


@functools.cache
def _net(crossing):
    places = {"w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300)}
    nodes = "".join(tag("node", id=name, x=x, y=y) for name, (x, y) in places.items())
    nodes += tag("node", id="C", x=0, y=0, type="traffic_light")
    ends = {"W": "wC", "E": "Ce", "S": "sC", "N": "Cn", "N2": "nC"}
    shape = {"speed": 10, "length": 300} | ({"sidewalkWidth": 2} if crossing else {})
    edges = "".join(tag("edge", id=k, from_=a, to=b, **shape) for k, (a, b) in ends.items())
    lane = {"fromLane": int(bool(crossing)), "toLane": int(bool(crossing))}
    links = [dict(zip(("from_", "to"), way.split(), strict=True)) | lane for way in WAYS.values()]
    connections = "".join(tag("connection", **link) for link in links)
    if crossing:
        connections += tag("crossing", node="C", edges="E", linkIndex=crossing, width=4)
    indices = "".join(tag("connection", tl="C", linkIndex=i, **k) for i, k in enumerate(links))
    program = logic("rrrr:5" if crossing == 3 else "rrr:5", "0")
    parts = {"node": nodes, "edge": edges, "connection": connections, "tllogic": program + indices}
    with tempfile.TemporaryDirectory() as folder:
        words = ["--no-turnarounds", "--junctions.limit-turn-speed", "-1"]
        for kind, text in parts.items():
            Path(folder, kind).write_text(tag(f"{kind}s", text))
            words += [f"--{kind}-files", Path(folder, kind)]
        run_program("netconvert", *words, "-o", Path(folder, "net.xml"))
        return Path(folder, "net.xml").read_text()


def flow(way, period, end=200, name=None, kind="steady", **more):
    times = {"begin": 0, "end": end, "period": period, "departSpeed": "max"}
    return tag("flow", id=name or way, type=kind, route=way, **(times | more))


def car(name, way, depart, inner="", kind="steady", **more):
    more = {"departSpeed": "max"} | more
    return tag("vehicle", inner, id=name, type=kind, route=way, depart=depart, **more)


def walkers(period, end=200):
    """They cross the east road."""
    walk = tag("walk", from_="S", to="N", arrivalPos=20)
    return tag("personFlow", walk, id="walker", begin=0, end=end, period=period, departPos=285)


class Crossroads:
    def __init__(self, folder, demand, program=TWO_STAGES, more="", crossing=None, **options):
        """An option's dots and hyphens are written as `__` and `_`."""
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.config = self.folder / "test.sumocfg"
        routes = "".join(tag("route", id=name, edges=edges) for name, edges in WAYS.items())
        program = program if "<" in program else logic(program)
        (self.folder / "net.xml").write_text(_net(crossing))
        (self.folder / "add.xml").write_text(tag("additional", STEADY + routes + program + more))
        (self.folder / "rou.xml").write_text(tag("routes", demand))
        options = {k.replace("__", ".").replace("_", "-"): v for k, v in options.items()}
        files = {"net-file": "net.xml", "additional-files": "add.xml", "route-files": "rou.xml"}
        settings = (
            tag(name, value=value) for name, value in ({"end": 400} | files | options).items()
        )
        self.config.write_text(tag("configuration", "".join(settings)))

    def run(self, method="none", penetration=0.5, settings=None, **more):
        base = {"network.file": str(self.config)}
        return apart(method, settings, penetration, base=base, **more)

    def plain(self, kind="tripinfo"):
        """The records of the sumo program, as numbers where they are numbers."""
        run_program(
            *("sumo", "-c", self.config, "--seed", "1", "--precision", "4"),
            *("--device.emissions.probability", "1", "--tripinfo-output", self.folder / "out.xml"),
        )

        def cell(text):
            return float(text) if text.lstrip("-").replace(".", "", 1).isdigit() else text

        return [
            {k: cell(v) for part in (*record.iter("emissions"), record) for k, v in part.items()}
            for record in ET.parse(self.folder / "out.xml").iter(kind)
        ]


def shown(outcome):
    """Each state that has ended, with its length, as words like those of a program."""
    signals = outcome.recording.signals
    lengths_s = (-signals.time_s.diff(-1)).dropna()
    return " ".join(f"{a}:{s:g}" for a, s in zip(signals.state, lengths_s, strict=False))


def greens_s(outcome, state):
    words = (word.split(":") for word in shown(outcome).split())
    return [
        sum(float(s) for _, s in run) for k, run in groupby(words, lambda w: w[0]) if k == state
    ]
