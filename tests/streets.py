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


def bypass(folder, demand, *words, names="AB", west_m=-300):
    """Two signals 400 m apart, with a way round that is 100 m longer. `names` renames them."""
    places = {"w": (west_m, 0), "A": (0, 0), "B": (400, 0), "e": (700, 0), "c": (200, -150)}
    places |= {"n": (0, 300), "s": (0, -300)}
    roads, table = ["wA", "AB", "Be", "Ac", "cB", "nA", "As"], str.maketrans("AB", names)
    folder.mkdir(exist_ok=True)
    places, demand = ({k.translate(table): v for k, v in each.items()} for each in (places, demand))
    return scenario(
        folder, places, [each.translate(table) for each in roads], demand, *words, end=500
    )
