"""Writes XML as SUMO reads it."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Mapping
from pathlib import Path


def element(tag: str, children: Iterable[ET.Element] = (), /, **attributes: object) -> ET.Element:
    """An XML element. Write `from_` for SUMO's `from`."""
    node = ET.Element(tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    node.extend(children)
    return node


def write_xml(
    path: Path, root: str, children: Iterable[ET.Element], attributes: Mapping[str, str] = {}
) -> Path:
    """Write a file with these elements under one root."""
    tree = ET.ElementTree(element(root, children, **attributes))
    ET.indent(tree)
    tree.write(path, encoding="utf-8", xml_declaration=True)
    return path
