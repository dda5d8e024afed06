"""Small seeded scenarios, drawn from what users really build."""

import itertools
import math
import os
import random
import shutil
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path

from sumo_mixed import InputError
from sumo_mixed.simulation.sumo.installation import run_program

SEEDS = range(int(os.environ.get("SUMO_MIXED_GENERATED", "30")))
TOP_SPEEDS_M_S = {"bike": 5.0, "bus": 12.0}
TYPES = """
<vType id="car"/><vType id="idm" carFollowModel="IDM" minGap="3"/>
<vType id="eidm" carFollowModel="EIDM"/>
<vType id="electric" vClass="evehicle" emissionClass="Energy/unknown"/>
<vType id="taxi" vClass="taxi"/><vType id="lorry" vClass="truck"/>
<vType id="bus" vClass="bus" maxSpeed="12"/>
<vType id="bike" vClass="bicycle" maxSpeed="5" desiredMaxSpeed="50"/>
<vTypeDistribution id="mix" vTypes="car idm electric taxi lorry" probabilities="4 2 2 1 1"/>
"""


def tag(name, inner="", **attributes):
    pairs = " ".join(f'{key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name} {pairs}>{inner}</{name}>\n"


@dataclass
class Drawn:
    config: Path
    begin_s: float = 0.0
    step_s: float = 1.0
    speeds_m_s: set = field(default_factory=set)
    """Every limit that a vehicle can meet."""
    programs: dict = field(default_factory=dict)
    """Each signal's first program, as states and durations."""
    rings: dict = field(default_factory=dict)
    """In place of that for a NEMA signal: its `tlLogic`."""
    can_be_timed: bool = False
    """False if no signal runs through its phases in order."""
    switches: int = 0
    features: list = field(default_factory=list)


class _Drawing:
    def __init__(self, folder, seed, forced):
        self.folder, self.rng, self.forced = folder, random.Random(seed), forced
        self.drawn = Drawn(folder / "drawn.sumocfg")
        self.begin_s = self.drawn.begin_s = self.rng.choice([0, 0, 0, 37, 25200])
        self.demand, self.additional, self.options = [], [], {"begin": self.begin_s}
        self.is_regular = self.has("no random demand", 0)
        self.options |= {"default.speeddev": 0} if self.is_regular else {}

    def has(self, feature, chance):
        if is_drawn := self.forced.get(feature, self.rng.random() < chance):
            self.drawn.features.append(feature)
        return is_drawn

    def roads(self):
        """One to three junctions in a row, each with legs at odd angles."""
        rng, count = self.rng, self.rng.choice([1, 1, 2, 3])
        spacing_m = rng.choice([45, 120, 200])
        speeds = [rng.choice([8.33, 13.89, 19.44])] if rng.random() < 0.6 else [8.33, 13.89, 19.44]
        self.drawn.speeds_m_s = set(speeds)
        nodes, pairs, self.legs = "", [], {}
        for at in range(count):
            kind = "traffic_light"
            if self.has("no signal", 0.1):
                kind = rng.choice(["priority", "allway_stop", "right_before_left"])
            elif self.has("right on red", 0.1):
                kind = "traffic_light_right_on_red"
            nodes += tag("node", id=f"J{at}", x=at * spacing_m, y=0, type=kind)
            angles = rng.choice([[90, 270], [90, 270], [90], [270], [65, 115, 270], []])
            for angle in [*angles, *[180] * (at == 0), *[0] * (at == count - 1)]:
                turned = math.radians(angle + rng.uniform(-12, 12) * (spacing_m > 45))
                length_m, name = rng.choice([80, 150, 220]), f"L{len(self.legs)}"
                x, y = at * spacing_m + length_m * math.cos(turned), length_m * math.sin(turned)
                nodes += tag("node", id=name, x=round(x, 1), y=round(y, 1))
                self.legs[name] = at
                pairs.append((name, f"J{at}"))
            pairs += [(f"J{at - 1}", f"J{at}")] * (at > 0)
        edges = ""
        for ends in pairs:
            shape = {"numLanes": rng.choice([1, 1, 2, 3]), "speed": rng.choice(speeds)}
            for start, end in (ends, ends[::-1]):
                edges += tag("edge", id=f"{start}-{end}", from_=start, to=end, **shape)
        return nodes, edges

    def network(self):
        rng = self.rng
        for name, text in zip(("nodes", "edges"), self.roads(), strict=True):
            (self.folder / f"{name}.xml").write_text(tag(name, text))
        kind = rng.choice(["static", "static", "static", "actuated", "delay_based", "NEMA", "NEMA"])
        kind = self.forced.get("program", kind)
        self.walks = self.has("crossings", 0.4)
        options = {
            "tls.default-type": kind,
            "tls.layout": rng.choice(["opposites", "opposites", "incoming"]),
            "tls.green.time": rng.choice([12, 20, 31]),
            "tls.yellow.time": rng.choice([3, 4, 5]),
            "tls.allred.time": rng.choice([0, 1, 2, 4]),
            "tls.left-green.time": rng.choice([0, 6, 10]),
            "tls.crossing-clearance.time": rng.choice([5, 5, 12]),
            "tls.group-signals": self.has("shared indices", 0.2),
            "tls.join": self.has("joined signals", 0.4),
            "tls.join-dist": 50,
            "lefthand": self.has("left-hand", 0.25),
            "sidewalks.guess": self.walks,
            "sidewalks.guess.max-speed": 20,
            "crossings.guess": self.walks,
            "crossings.guess.speed-threshold": 20,
            "bikelanes.guess": self.has("cycle lanes", 0.2),
            "no-internal-links": not self.walks and self.has("no inner lanes", 0.1),
            "no-turnarounds": True,
            "junctions.limit-turn-speed": -1,
        }
        self.drawn.features.append(kind)
        if self.has("uncontrolled turns", 0.2):
            # netconvert reads connections before it adds footways and cycle lanes.
            self.convert({key: value for key, value in options.items() if ".guess" not in key})
            options["connection-files"] = self.slip_turns(options["lefthand"])
        self.convert(options)
        for logic in self.net.findall("tlLogic"):
            (self.recall if logic.get("type") == "NEMA" else self.refine)(logic)
        self.net.write(self.folder / "drawn.net.xml")

    def convert(self, options):
        run_program(
            *("netconvert", "-n", self.folder / "nodes.xml", "-e", self.folder / "edges.xml"),
            *(word for key, value in options.items() for word in (f"--{key}", str(value))),
            *("-o", self.folder / "drawn.net.xml"),
        )
        self.net = ET.parse(self.folder / "drawn.net.xml")

    def slip_turns(self, is_lefthand):
        """The same connections, with no light for the near-side turns of about half the roads."""
        roads = [edge.get("id") for edge in self.net.iter("edge") if not edge.get("function")]
        free, text = [road for road in roads if self.rng.random() < 0.5], ""
        for link in self.net.iter("connection"):
            if link.get("from") in free and link.get("to") in roads:
                ends = {key: link.get(key) for key in ("from", "to", "fromLane", "toLane")}
                is_near = link.get("dir") == "rl"[is_lefthand]
                text += tag("connection", **ends, uncontrolled=is_near)
        (path := self.folder / "connections.xml").write_text(tag("connections", text))
        return path

    def recall(self, logic):
        """Any of its phases may be on recall, or none."""
        names = [phase.get("name") for phase in logic.iter("phase")]
        for key, chances in (("minRecall", [0, 0, 0.3, 1]), ("maxRecall", [0, 0, 0, 0.2])):
            for old in logic.findall(f"param[@key='{key}']"):
                logic.remove(old)
            chance = self.rng.choice(chances)
            value = ",".join(name for name in names if self.rng.random() < chance)
            ET.SubElement(logic, "param", key=key, value=value)
        self.drawn.rings[logic.get("id")] = logic
        self.drawn.can_be_timed = True

    def refine(self, logic):
        """What engineers add to a program by hand: red-yellows, staggered starts, odd times."""
        phases = logic.findall("phase")
        has_red_yellow, is_staggered = self.has("red-yellow", 0.3), self.has("stagger", 0.25)
        for before, phase in zip([phases[-1], *phases], phases, strict=False):
            pairs = list(zip(before.get("state"), phase.get("state"), strict=True))
            new = [i for i, (a, b) in enumerate(pairs) if a == "r" and b in "Gg"]
            if not new or "y" in phase.get("state") or phase.get("next") or before.get("next"):
                continue
            kept = ["r" if a == "y" else a if b in "Gg" or a == b else "r" for a, b in pairs]
            leading = new[: len(new) // 2] if is_staggered else []
            ready = "".join("u" if i in (leading or new) else a for i, a in enumerate(kept))
            lead = "".join(pairs[i][1] if i in leading else a for i, a in enumerate(kept))
            for state, duration_s in [(ready, 1)] * has_red_yellow + [(lead, 3)] * bool(leading):
                added = ET.Element("phase", state=state, duration=str(duration_s))
                logic.insert(list(logic).index(phase), added)
        self.drawn.can_be_timed |= not any(phase.get("next") for phase in phases)
        if logic.get("type") == "static":
            logic.set("offset", str(self.rng.choice([0, 0, 17, 41])))
            if self.has("odd times", 0.2):
                for phase in logic.iter("phase"):
                    phase.set("duration", str(float(phase.get("duration")) + 0.5))
        self.drawn.programs[logic.get("id")] = [
            (p.get("state"), min(float(p.get("duration")), float(p.get("minDur", "inf"))))
            for p in logic.iter("phase")
        ]

    def route(self):
        start, end = self.rng.sample(list(self.legs), 2)
        first, last = self.legs[start], self.legs[end]
        way = range(first, last + 1) if first <= last else range(first, last - 1, -1)
        nodes = [start, *(f"J{at}" for at in way), end]
        return [f"{a}-{b}" for a, b in itertools.pairwise(nodes)]

    def lane(self, edge):
        lanes = self.net.find(f"edge[@id='{edge}']").findall("lane")
        return next(lane.get("id") for lane in lanes if not lane.get("allow"))

    def traffic(self):
        rng, times = self.rng, {"begin": self.begin_s, "end": self.begin_s + 120}
        self.routes = [self.route() for _ in range(rng.randint(2, 6))]
        heavy = 3 if self.has("heavy", 0.25) else 1
        kinds = ["car", "mix", "mix"] + ["eidm"] * 3 * self.has("EIDM", 0.2)
        lanes = ["best", "first", "random" if self.has("random lanes", 0.5) else "free"]
        for number, edges in enumerate(self.routes):
            self.additional.append(tag("route", id=f"r{number}", edges=" ".join(edges)))
            period_s = rng.choice([7, 12, 25]) / heavy
            rate = rng.choice(
                [
                    {"period": period_s},
                    {"period": f"exp({1 / period_s})"},
                    {"probability": 1 / period_s},
                ]
            )
            way = rng.choice([{"route": f"r{number}"}, {"from_": edges[0], "to": edges[-1]}])
            start = {"departLane": rng.choice(lanes)}
            start["departSpeed"] = rng.choice(["0", "max"])
            kind = rng.choice(kinds)
            if self.is_regular:
                rate, kind = {"period": round(period_s)}, kind.replace("mix", "idm")
            self.demand.append(
                tag("flow", id=f"f{number}", type=kind, **times, **rate, **way, **start)
            )
        if self.has("bicycles", 0.9 if "cycle lanes" in self.drawn.features else 0.2):
            self.demand.append(tag("flow", id="bike", type="bike", route="r0", period=15, **times))
        if self.has("buses", 0.35):
            self.buses(times)
        for number in range(3 * self.walks):
            edges = self.route()
            walk = tag("walk", from_=edges[0], to=edges[-1], arrivalPos=10)
            self.demand.append(
                tag("personFlow", walk, id=f"w{number}", departPos=-15, period=20, **times)
            )
        for number in range(rng.choice([0, 8])):
            edges, depart_s = self.route(), self.begin_s + 1 + 13.3 * number
            parks = {"lane": self.lane(edges[0]), "endPos": 40, "duration": 15, "parking": True}
            stop = tag("stop", **parks) * (rng.random() < 0.3)
            way = tag("route", edges=" ".join(edges))
            kind = "car" if self.is_regular else "mix"
            self.demand.append(
                tag("vehicle", way + stop, id=f"v{number}", type=kind, depart=depart_s)
            )

    def buses(self, times):
        edges = self.routes[-1]
        for name, edge in (("near", edges[0]), ("far", edges[-1])):
            place = {"lane": self.lane(edge), "startPos": 20, "endPos": 40}
            self.additional.append(tag("busStop", id=name, **place))
        stops = tag("stop", busStop="near", duration=self.rng.choice([5, 40]))
        stops += tag("stop", busStop="far", duration=5)
        line = {"type": "bus", "route": f"r{len(self.routes) - 1}", "line": "L", "period": 50}
        self.demand.append(tag("flow", stops, id="bus", **line, **times))
        if self.walks:
            plan = tag("walk", edges=edges[0], busStop="near") + tag(
                "ride", busStop="far", lines="L"
            )
            self.demand.append(tag("personFlow", plan, id="rider", period=45, **times))

    def furniture(self):
        rng, at = self.rng, lambda seconds: self.begin_s + seconds
        edges = rng.choice(self.routes)
        if self.has("speed sign", 0.2):
            self.drawn.speeds_m_s |= {4.0, 16.0}
            steps = "".join(tag("step", time=at(s), speed=v) for s, v in ((30, 4), (80, 16)))
            lane = self.lane(rng.choice(edges))
            self.additional.append(tag("variableSpeedSign", steps, id="sign", lanes=lane))
        if self.has("calibrator", 0.15):
            self.additional.append(tag("route", id="onward", edges=edges[-1]))
            wish = {"route": "onward", "vehsPerHour": rng.choice([100, 900]), "type": "car"}
            flow = tag("flow", begin=at(0), end=at(150), **wish)
            self.additional.append(tag("calibrator", flow, id="count", edge=edges[-1], pos=30))
        if self.has("vaporizer", 0.1):
            self.additional.append(tag("vaporizer", id=rng.choice(edges), begin=at(40), end=at(70)))
        if self.has("rerouter", 0.2):
            exits = [f"J{junction}-{leg}" for leg, junction in self.legs.items()]
            exit_ = rng.choice([each for each in exits if each.split("-")[1] != edges[0][:2]])
            interval = tag("interval", tag("destProbReroute", id=exit_), begin=at(0), end=at(200))
            place = {"edges": edges[0], "probability": 0.5, "vTypes": "idm electric"}
            self.additional.append(tag("rerouter", interval, id="detour", **place))
        if self.has("own output", 0.3):
            loop = {"lane": self.lane(edges[0]), "pos": 10, "file": "loop.xml"}
            self.additional.append(tag("inductionLoop", id="loop", **loop))
            self.options["summary-output"] = "summary.xml"
        if self.drawn.programs and self.has("WAUT", 0.2):
            self.waut()

    def waut(self):
        rng = self.rng
        name, phases = rng.choice(list(self.drawn.programs.items()))
        slower = "".join(tag("phase", state=s, duration=d * (1 + (d > 5) / 2)) for s, d in phases)
        self.additional.append(tag("tlLogic", slower, id=name, programID="late", type="static"))
        order = [rng.choice(["late", "off"]), "0"]
        switches = "".join(
            tag("wautSwitch", time=self.begin_s + 43 + 55 * i, to=to) for i, to in enumerate(order)
        )
        self.additional.append(tag("WAUT", switches, id="day", refTime=0, startProg="0"))
        procedure = rng.choice(["JustSwitch", "GSP"]) if order[0] == "late" else "JustSwitch"
        self.additional.append(
            tag("wautJunction", wautID="day", junctionID=name, procedure=procedure)
        )
        self.drawn.switches = len(order)

    def configuration(self):
        rng, options = self.rng, self.options
        self.drawn.step_s = options["step-length"] = rng.choice([1, 1, 0.5, 0.25])
        if not self.has("no end", 0.15):
            options["end"] = self.begin_s + rng.choice([100, 220])
        for name, chance, values in (
            ("scale", 0.2, [0.4, 1.5]),
            ("max-depart-delay", 0.25, [0, 5, 30]),
            ("lateral-resolution", 0.2, [0.8]),
            ("step-method.ballistic", 0.2, ["true", "1"]),
            ("device.rerouting.probability", 0.15, [0.5]),
            ("time-to-teleport", 0.1, [40]),
            ("default.action-step-length", 0.1, [1]),
            ("random-depart-offset", 0.05, [10]),
        ):
            if self.has(name, chance):
                options[name] = rng.choice(values)
        (self.folder / "drawn.rou.xml").write_text(tag("routes", "".join(self.demand)))
        (self.folder / "drawn.add.xml").write_text(
            tag("additional", TYPES + "".join(self.additional))
        )
        options |= {"net-file": "drawn.net.xml", "route-files": "drawn.rou.xml"}
        options |= {"additional-files": "drawn.add.xml", "no-warnings": True}
        settings = "".join(tag(name, value=value) for name, value in options.items())
        self.drawn.config.write_text(tag("configuration", settings))


def draw(folder, seed, forced=None):
    """Write this seed's scenario into a new folder. `forced` overrules the draw of features."""
    folder.mkdir(parents=True)
    drawing = _Drawing(folder, seed, forced or {})
    for part in (drawing.network, drawing.traffic, drawing.furniture, drawing.configuration):
        part()
    return drawing.drawn


def plain_sumo(drawn, folder, seed):
    """Returns its trips, and leaves each edge's counts of motor traffic in edges.xml."""
    shutil.copytree(drawn.config.parent, folder)
    motor = "car idm eidm electric taxi lorry bus"
    counts = tag("edgeData", id="motor", file="edges.xml", vTypes=motor)
    (folder / "edges.add.xml").write_text(tag("additional", counts))
    run_program(
        *("sumo", "-c", folder / drawn.config.name, "--seed", str(seed), "--precision", "4"),
        *("+a", folder / "edges.add.xml"),
        *("--tripinfo-output", folder / "plain.xml", "--tripinfo-output.write-unfinished"),
    )
    return ET.parse(folder / "plain.xml").getroot()


def drawn_and_run(folder, seed, forced=None):
    """Draws again where SUMO 1.28 itself fails.

    sumo crashes on a calibrator in sublanes. netconvert can leave a signal an empty phase, or a
    cycle lane no way on.
    """
    faults = ("it crashed", "state length of 0", "'bike.0' has no valid route")
    try:
        drawn = draw(folder / "scenario", seed, forced)
        return drawn, plain_sumo(drawn, drawn.config.parent.with_name("plain"), seed % 10_000 + 1)
    except InputError as error:
        if not any(fault in str(error) for fault in faults):
            raise
        return drawn_and_run(folder / "again", seed + 10_000, forced)
