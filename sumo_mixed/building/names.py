"""Gives a network's approaches the directions and the streets that the city calls them by."""

import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from sumo_mixed.building.junctions import Match, street_key
from sumo_mixed.building.routes import Route
from sumo_mixed.formats.counts import BEARINGS, TurningSheet
from sumo_mixed.formats.sumo_xml import element, write_xml
from sumo_mixed.formats.utdf import Utdf
from sumo_mixed.simulation.turns import DIRECTION


def _approaches(match: Match) -> dict[str, str]:
    """The direction of each."""
    return {start: movement[:2] for movement, (start, _) in match.edges.items()}


def _from_utdf(utdf: Utdf, matches: Sequence[Match]) -> Iterator[tuple[str, str]]:
    for match in (each for each in matches if each.utdf):
        for own in (each for each in utdf.movements[match.utdf] if each.name in match.edges):
            if (link := utdf.links.get((own.origin, match.utdf))) and link.street:
                yield match.edges[own.name][0], link.street


def _from_sheets(
    sheets: Sequence[TurningSheet], matches: Sequence[Match], routes: Sequence[Route]
) -> Iterator[tuple[str, str]]:
    """Of a sheet's two streets, one that a neighbour has too is that by which its traffic comes."""
    titles = {each.name: each.streets for each in sheets}
    named = {edge: k for k in matches if titles.get(k.counts) for edge in _approaches(k)}
    flows = {k.junction: Counter[tuple[str, int]]() for k in named.values()}
    for route in routes:
        for before, edge in pairwise(each for each in route.edges if each in named):
            match, shared = named[edge], set(map(street_key, titles[named[before].counts]))
            axis = BEARINGS[_approaches(match)[edge]] % 180
            for street in titles[match.counts] if named[before] is not match else ():
                flows[match.junction][street, axis] += round(route.flow_veh_h) * (
                    street_key(street) in shared
                )
    for edge, match in named.items():
        for (street, axis), _ in (+flows[match.junction]).most_common(1):
            other = next((each for each in titles[match.counts] if each != street), street)
            yield edge, street if BEARINGS[_approaches(match)[edge]] % 180 == axis else other


def name_approaches(
    net: Path,
    matches: Sequence[Match],
    utdf: Utdf | None,
    sheets: Sequence[TurningSheet],
    routes: Sequence[Route],
) -> None:
    """In the network's file. An edge that has a street keeps it."""
    directions = {edge: own for match in matches for edge, own in _approaches(match).items()}
    streets = dict(
        [*_from_sheets(sheets, matches, routes), *(_from_utdf(utdf, matches) if utdf else ())]
    )
    root = ET.parse(net).getroot()
    for edge in (each for each in root.iter("edge") if each.get("id") in directions):
        name = edge.attrib["id"]
        edge[:] = [child for child in edge if child.get("key") != DIRECTION]
        edge.append(element("param", key=DIRECTION, value=directions[name]))
        if name in streets and not edge.get("name"):
            edge.set("name", streets[name])
    write_xml(net, root.tag, root, root.attrib)
