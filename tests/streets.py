"""Small networks of several junctions, from places and routes."""

from generator import tag

from sumo_mixed.simulation.sumo.installation import run_program


def scenario(folder, places, roads, demand, *words, **options):
    """A capital letter is a signal. `demand` has vehicles an hour for each route."""
    nodes = (
        tag("node", id=name, x=x, y=y, type="traffic_light" if name.isupper() else "priority")
        for name, (x, y) in places.items()
    )
    edges = (tag("edge", id=road, from_=road[0], to=road[1], speed=13.9) for road in roads)
    flows = (
        tag(
            *("flow", tag("route", edges=route)),
            id=route.replace(" ", ""),
            end=options["end"] - 150,
            period=f"exp({veh_h / 3600})",
            departLane="best",
            departSpeed="max",
        )
        for route, veh_h in demand.items()
    )
    for name, parts in (("nodes", nodes), ("edges", edges), ("routes", flows)):
        (folder / name).write_text(tag(name, "".join(parts)))
    files = ("-n", folder / "nodes", "-e", folder / "edges", "-o", folder / "net.xml")
    run_program("netconvert", *files, "--no-turnarounds", *words)
    options |= {"net-file": "net.xml", "route-files": "routes"}
    (folder / "a.sumocfg").write_text(
        tag("configuration", "".join(tag(k, value=v) for k, v in options.items()))
    )
    return {"network.file": str(folder / "a.sumocfg")}
