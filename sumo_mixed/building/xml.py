"""Runs netconvert, and reads a network's roads and turns."""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.installation import run_program

Net = Any
"""sumolib's."""


def netconvert(net: Path, *words: str | Path) -> Path:
    """With street names, and with no look at any schema on the web."""
    checks = "--xml-validation=never", "--xml-validation.net=never"
    run_program("netconvert", *words, *checks, "--output.street-names", "--output-file", net)
    # Its header has the date and the paths, and a build must be the same each time.
    tree = ET.parse(net)
    tree.write(net, encoding="utf-8", xml_declaration=True)
    return net


def read_net(path: Path, source: Path | None = None) -> Net:
    """Raises an `InputError` for a file that is no network. It names `source`, if given."""
    from xml.sax import SAXException

    from sumolib.net import readNet

    try:
        net = readNet(str(path), withPrograms=True, withPedestrianConnections=True, lxml=False)
    except (SAXException, OSError, KeyError, ValueError) as error:
        raise InputError(f"cannot read {source or path} as a SUMO network: {error}") from None
    if not roads(net):
        raise InputError(f"{source or path} has no road for cars")
    return net


def roads(net: Net) -> list[Any]:
    """The edges that cars may use."""
    return [edge for edge in net.getEdges() if not edge.getFunction() and edge.allows("passenger")]


def turns(edge: Any) -> dict[Any, list[Any]]:
    """The connections that cars may take, by the edge that they lead to."""
    onward = edge.getAllowedOutgoing("passenger")
    return {to: links for to, links in onward.items() if links and not to.getFunction()}


def place(edge: Any) -> str:
    """For a message."""
    return f"'{edge.getID()}'" + f" ({edge.getName()})" * bool(edge.getName())
