"""A user's own freeway: an on-ramp, then an exit, with junctions that have lanes inside."""

from generator import tag

from sumo_mixed.simulation.sumo.installation import run_program

NODES = {"a": (0, 0), "b": (900, 0), "c": (1050, 0), "d": (1200, 0), "e": (2400, 0), "f": (2800, 0)}
NODES |= {"on": (600, -60), "off": (2700, -80)}
# The acceleration lane spans two edges.
EDGES = {"up": "a b 2", "accel": "b c 3", "taper": "c d 3", "mid": "d e 2", "down": "e f 2"}
EDGES |= {"ramp": "on b 1", "exit": "e off 1"}
LINKS = "up 0 accel 1,up 1 accel 2,ramp 0 accel 0,accel 0 taper 0,accel 1 taper 1,accel 2 taper 2,"
LINKS += "taper 1 mid 0,taper 2 mid 1,mid 0 down 0,mid 1 down 1,mid 0 exit 0"
ROUTES = {"main": "up accel taper mid down", "leaves": "up accel taper mid exit"}
ROUTES |= {"joins": "ramp accel taper mid down"}
STEADY = '<vType id="steady" sigma="0" speedDev="0" lcKeepRight="0"/>'


def car(name, route="main", lane=0, at_m=0, speed=20, depart=0, kind="steady", **more):
    start = {"departLane": lane, "departPos": at_m, "departSpeed": speed, "depart": depart}
    return tag("vehicle", id=name, route=route, type=kind, **start, **more)


def flows(main=2000, leaves=500, joins=500, end=120):
    start = {"departLane": "random", "departSpeed": "avg", "end": end}
    volumes = {"main": main, "leaves": leaves, "joins": joins}
    return "".join(
        tag("flow", id=route, route=route, period=f"exp({veh_h / 3600})", **start)
        for route, veh_h in volumes.items()
    )


def motorway(folder, demand, end=300, step=0.5, lanes=None, types=STEADY, **options):
    """`lanes` has more XML for an edge's lanes."""
    nodes = (tag("node", id=name, x=x, y=y) for name, (x, y) in NODES.items())
    edges = (
        tag("edge", (lanes or {}).get(name, ""), id=name, from_=a, to=b, numLanes=count, speed=30)
        for name, (a, b, count) in ((name, text.split()) for name, text in EDGES.items())
    )
    links = (
        tag("connection", from_=a, fromLane=i, to=b, toLane=j)
        for a, i, b, j in map(str.split, LINKS.split(","))
    )
    routes = [types, *(tag("route", id=name, edges=way) for name, way in ROUTES.items()), demand]
    parts = {"nodes": nodes, "edges": edges, "connections": links, "routes": routes}
    for name, children in parts.items():
        (folder / name).write_text(tag(name, "".join(children)))
    files = ("-n", folder / "nodes", "-e", folder / "edges", "-x", folder / "connections")
    run_program("netconvert", *files, "--no-turnarounds", "-o", folder / "net.xml")
    options = {name.replace("_", "-"): value for name, value in options.items()}
    options |= {"net-file": "net.xml", "route-files": "routes", "end": end, "step-length": step}
    words = "".join(tag(name, value=value) for name, value in options.items())
    (folder / "a.sumocfg").write_text(tag("configuration", words))
    return {"network.file": str(folder / "a.sumocfg")}


def watch(base, look, settings=None, penetration=1.0, centralized=False, **options):
    """Runs with `look(road, traffic)` as the driver, in this process."""
    from support import simulate

    class Watcher:
        def start(self, road):
            self.road = road

        def drive(self, traffic):
            return _LOOKS[-1](self.road, traffic)

    Watcher.centralized = centralized
    _LOOKS.append(look)
    try:
        return simulate(Watcher, settings, penetration, base=base, **options)
    finally:
        _LOOKS.pop()


_LOOKS = []
