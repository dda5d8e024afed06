"""Methods that are a signal plan, which SUMO runs by itself."""

import hashlib
import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import Reference, wrap
from sumo_mixed.simulation.sumo.signal_files import parsed
from sumo_mixed.simulation.sumo.xml_files import read_xml
from sumo_mixed.study.run import Planner, Run

PLAN_SUFFIXES = (".xml", ".xml.gz")


def is_planner(reference: Reference) -> bool:
    """Whether it stands for such a method."""
    thing = None if reference.is_users else reference.load()  # loading would run a user's file
    return issubclass(thing if isinstance(thing, type) else type(thing), Planner)


@dataclass(frozen=True)
class _Written(Planner):
    content: bytes

    def programs(self, run: Run) -> bytes:
        return self.content


def plan_reference(content: bytes) -> Reference:
    """The method that is these programs. Equal programs share their runs, whatever their names."""
    fingerprint = hashlib.sha256(content).hexdigest()
    return replace(
        wrap(_Written(content)), name="plan-file", target="plan", fingerprint=fingerprint
    )


def plan_content(reference: Reference) -> bytes | None:
    """The programs of a method that `plan_reference` made; None for any other."""
    return reference.original.content if isinstance(reference.original, _Written) else None


def read_plan(path: Path) -> Reference:
    """The method that a plan's file stands for."""
    if not path.is_file():
        raise InputError(f"there is no file {path}; give a plan such as plans/knee.add.xml")
    root = parsed(path, read_xml(path))
    if others := sorted({each.tag for each in root} - {"tlLogic"}):
        raise InputError(
            f"{path} has <{others[0]}>, and a plan holds only <tlLogic>; move the rest into the "
            "scenario"
        )
    if not len(root):
        raise InputError(f"{path} has no <tlLogic>, so it is no signal plan")
    return plan_reference(ET.tostring(root))
