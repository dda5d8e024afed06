"""Writes a network in which some lanes are shut. Its shapes and its signals stay as they are."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from sumo_mixed.errors import unknown
from sumo_mixed.simulation.sumo.signal_files import parsed
from sumo_mixed.simulation.sumo.xml_files import read_xml


def _allows(lane: ET.Element, vehicle_class: str) -> bool:
    if (allowed := lane.get("allow")) is not None:
        return not {vehicle_class, "all"}.isdisjoint(allowed.split())
    return {vehicle_class, "all"}.isdisjoint(lane.get("disallow", "").split())


def _keep_turns(root: ET.Element, edges: dict[str, ET.Element], shut: Collection[str]) -> None:
    """A turn that led only onto a shut lane now takes the nearest open one."""
    turns, inner = defaultdict(list), {}
    for link in root.iter("connection"):
        start, end = link.attrib["from"], link.attrib["to"]
        if start.startswith(":"):
            inner[f"{start}_{link.get('fromLane')}"] = link
        elif end in edges and f"{start}_{link.get('fromLane')}" not in shut:
            turns[start, end].append(link)
    for (_, end), links in turns.items():
        lanes = enumerate(edges[end].findall("lane"))
        usable = [at for at, lane in lanes if _allows(lane, "passenger")]
        if usable and all(f"{end}_{link.get('toLane')}" in shut for link in links):
            apart = (
                (abs(int(k.attrib["toLane"]) - at), at, n)
                for n, k in enumerate(links)
                for at in usable
            )
            _, lane, place = min(apart)
            part: ET.Element | None = links[place]
            while part is not None:
                part.set("toLane", str(lane))
                part = inner.get(part.get("via", ""))


def write_closed(source: Path, target: Path, names: Sequence[str], has_people: bool) -> set[str]:
    """Returns the shut lanes. `names` are edges or lanes, and people may still walk on them."""
    root = parsed(source, read_xml(source))
    edges = {each.attrib["id"]: each for each in root.iter("edge") if not each.get("function")}
    lanes = {lane.attrib["id"]: lane for each in edges.values() for lane in each.findall("lane")}
    shut: set[str] = set()
    for name in names:
        if name not in edges and name not in lanes:
            raise unknown(
                "edge or lane to close:",
                name,
                [*edges, *lanes] if name.rpartition("_")[0] in edges else edges,
            )
        shut |= {k.attrib["id"] for k in edges[name].findall("lane")} if name in edges else {name}
    for lane in map(lanes.__getitem__, shut):
        is_walked = has_people and _allows(lane, "pedestrian")
        lane.attrib = {k: each for k, each in lane.items() if k not in ("allow", "disallow")}
        # As in SUMO's own closures. Its NEMA controller crashes on a lane that allows nobody.
        lane.set("allow", "authority" + " pedestrian" * is_walked)
    _keep_turns(root, edges, shut)
    ET.ElementTree(root).write(target, encoding="utf-8", xml_declaration=True)
    return shut
