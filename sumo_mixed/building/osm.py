"""Makes a network for cars of an OpenStreetMap extract."""

from collections.abc import Sequence
from pathlib import Path

from sumo_mixed.building.xml import netconvert
from sumo_mixed.errors import InputError

# netconvert's --osm.turn-lanes is left off, as it deletes the right turns of lanes tagged "left||".
_CLEANING = (
    "--keep-edges.by-vclass=passenger",
    "--remove-edges.by-type=highway.service,highway.track",
    "--keep-edges.components=1",
    "--geometry.remove",
    "--junctions.join",
    "--tls.guess-signals",
    "--tls.discard-simple",
    "--tls.join",
    "--tls.default-type=actuated",
    "--no-turnarounds",
)
GUESSED = "GS_"
"""The start of the name of a signal that netconvert has moved to a junction from near it."""


def osm_network(source: Path, box: Sequence[float] | None, folder: Path) -> Path:
    """`box` is west, south, east and north, in degrees."""
    words = list(_CLEANING)
    if box is not None:
        if len(box) != 4 or not (-180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90):
            raise InputError("box: give west,south,east,north in degrees, with longitudes first")
        words.append(f"--keep-edges.in-geo-boundary={','.join(map(str, box))}")
    try:
        return netconvert(folder / "roads.net.xml", "--osm-files", source, *words)
    except InputError as error:
        raise InputError(f"{error}{'; is the box inside the map?' * (box is not None)}") from None
