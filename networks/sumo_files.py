"""Writes the SUMO files of a built-in network."""

import functools
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from sumo_mixed.formats.sumo_xml import element as element
from sumo_mixed.formats.sumo_xml import write_xml as write_xml
from sumo_mixed.models.car_following import Idm
from sumo_mixed.scenario import Network
from sumo_mixed.settings import Ratio
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.simulation.sumo.staging import plain_temporary_folder

Attributes = Mapping[str, object]

MAX_DURATION_S = 7 * 86400.0
MAX_VEHICLES = 1_000_000
Duration = Annotated[float, Field(gt=0, le=MAX_DURATION_S)]
Volume = Annotated[float, Field(gt=0, le=10_000)]
VolumeToCapacity = Annotated[Ratio, Field(ge=0.02, le=5)]
"""Vehicles per hour on one lane."""


def netconvert(
    folder: Path,
    nodes: Iterable[ET.Element],
    edges: Iterable[ET.Element],
    connections: Iterable[ET.Element] = (),
    programs: Iterable[ET.Element] = (),
    internal_links: bool = False,
) -> Path:
    """Build a network. Without internal links a route is exactly as long as its edges."""
    inputs = {"node": nodes, "edge": edges, "connection": connections, "tllogic": programs}
    texts = tuple((kind, ET.tostring(element(f"{kind}s", parts))) for kind, parts in inputs.items())
    net = folder / "road.net.xml"
    net.write_bytes(_converted(texts, internal_links))
    return net


@functools.lru_cache(maxsize=64)
def _converted(inputs: tuple[tuple[str, bytes], ...], internal_links: bool) -> bytes:
    with plain_temporary_folder() as scratch:
        net, files = Path(scratch) / "road.net.xml", []
        for kind, text in inputs:
            net.with_name(f"{kind}s.xml").write_bytes(text)
            files += [f"--{kind}-files", str(net.with_name(f"{kind}s.xml"))]
        run_program(
            "netconvert",
            *files,
            *("--no-internal-links", str(not internal_links).lower(), "--no-turnarounds", "true"),
            *("--offset.disable-normalization", "true", "--precision", "4"),
            *("--xml-validation", "never", "--xml-validation.net", "never", "--output-file", net),
        )
        return net.read_bytes()


def signal_program(
    name: str, phases: Iterable[tuple[str, float]], offset_s: float = 0.0, program_id: str = "0"
) -> ET.Element:
    """A fixed-time program of `(state, duration_s)` phases, whose first starts at `offset_s`."""
    children = [element("phase", state=state, duration=s) for state, s in phases if s > 0]
    return element(
        "tlLogic", children, id=name, type="static", programID=program_id, offset=offset_s
    )


def straight_road(
    folder: Path,
    length_m: float,
    speed_limit_m_s: float,
    stop_lines_m: Sequence[float] = (),
    programs: Iterable[ET.Element] = (),
) -> tuple[Path, ET.Element]:
    """One lane with signals `signal0`, `signal1`... Returns the network and its route, `main`."""
    names = ["start", *(f"signal{i}" for i in range(len(stop_lines_m))), "end"]
    places = [0.0, *stop_lines_m, length_m]
    nodes = [
        element("node", id=name, x=x, y=0, type="traffic_light" if "signal" in name else "priority")
        for name, x in zip(names, places, strict=True)
    ]
    edges = [
        element(
            "edge",
            id=f"road{i}",
            from_=names[i],
            to=names[i + 1],
            speed=speed_limit_m_s,
            length=places[i + 1] - places[i],
        )
        for i in range(len(names) - 1)
    ]
    route = element("route", id="main", edges=" ".join(edge.attrib["id"] for edge in edges))
    return netconvert(folder, nodes, edges, programs=programs), route


def describe_discharge(capacity_veh_h: float, cycle_s: float) -> str:
    """For `Network.describe_capacity`, where that comes from `served_per_green`."""
    return (
        f"{capacity_veh_h:.0f} veh/h a lane, as each green serves "
        f"{capacity_veh_h * cycle_s / 3600:.0f} human drivers from a standing queue"
    )


class BuiltNetwork(Network):
    """The settings that all built-in networks share."""

    step_s: Annotated[float, Field(ge=0.001, le=1)] = 0.1
    """The length of a simulation step."""
    vehicle_length_m: Annotated[float, Field(gt=0, le=30)] = 5.0
    emission_class: str = "HBEFA3/PC_G_EU4"
    """Any of SUMO's emission classes, such as `HBEFA4/PC_petrol_Euro-4`."""

    def idm_type(self, idm: Idm, name: str = "car", **more: object) -> ET.Element:
        """A vehicle type that SUMO drives by the textbook IDM, with no random speed factor."""
        attributes = {
            "carFollowModel": "IDM",
            "maxSpeed": idm.desired_speed_m_s,
            "tau": idm.headway_s,
            "minGap": idm.min_gap_m,
            "accel": idm.accel_m_s2,
            "decel": idm.decel_m_s2,
            "delta": idm.exponent,
            "emergencyDecel": max(9.0, idm.decel_m_s2),
            "stepping": self.step_s,
            "speedDev": 0,
            "length": self.vehicle_length_m,
            "emissionClass": self.emission_class,
        }
        return element("vType", id=name, **(attributes | more))

    def write_config(
        self,
        net: Path,
        demand: Iterable[ET.Element],
        end_s: float,
        more: Attributes | None = None,
    ) -> Path:
        """Write the demand and a .sumocfg beside `net`. Only a real overlap is a collision."""
        options = {
            "net-file": net.name,
            "route-files": write_xml(net.with_name("road.rou.xml"), "routes", demand).name,
            "end": end_s,
            "step-length": self.step_s,
            "collision.action": "warn",
            "collision.mingap-factor": 0,
            "collision.check-junctions": "true",
            **(more or {}),
        }
        children = [element(name, value=value) for name, value in options.items()]
        return write_xml(net.with_name("road.sumocfg"), "configuration", children)
