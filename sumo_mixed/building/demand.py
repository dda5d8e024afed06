"""Writes the fitted routes as random flows of calibrated drivers."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from sumo_mixed.building.counted import Count
from sumo_mixed.building.period import HOUR_S, Period
from sumo_mixed.building.routes import Route
from sumo_mixed.formats.sumo_xml import element, write_xml
from sumo_mixed.simulation.humans.drivers import Stepping, drivers_of, with_headway
from sumo_mixed.simulation.humans.populations import POPULATIONS
from sumo_mixed.simulation.humans.saturation import calibrated_headway
from sumo_mixed.simulation.sumo.vehicle_types import SUMOS_CAR, type_element

STEP_S = 0.5
WARM_UP_S, CLEARING_S = 600.0, 300.0
_QUARTER_S = 900.0


def vehicle_types(saturation_flow_veh_h: float, heavy_share: float) -> tuple[ET.Element, float]:
    """The distribution "traffic", and the saturation flow that its cars reach."""
    stepping = Stepping(STEP_S, STEP_S, False)
    population = replace(POPULATIONS["krauss"], saturation_flow_veh_h=saturation_flow_veh_h)
    headway_s, reached_veh_h = calibrated_headway(SUMOS_CAR, population, stepping)
    drivers = drivers_of(SUMOS_CAR, with_headway(population, headway_s), stepping)
    types = [type_element(f"car{number}", each) for number, each in enumerate(drivers)]
    for each in types:
        each.set("probability", f"{(1 - heavy_share) / len(types):.6f}")
    if heavy_share:
        truck = {"vClass": "truck", "tau": headway_s, "probability": f"{heavy_share:.6f}"}
        types.append(element("vType", id="truck", **truck))
    return element("vTypeDistribution", types, id="traffic"), reached_veh_h


def warm_up_before(period: Period) -> Period:
    """It is shorter where the clock has no room for it."""
    return Period(max(period.begin_s - WARM_UP_S, 0.0), period.begin_s)


def _profile(routes: Sequence[Route], period: Period) -> list[tuple[Period, float]]:
    """An origin's flow in each quarter of an hour, which follows the first counts on its routes."""
    quarters = max(round(period.length_s / _QUARTER_S), 1)
    cuts_s = [period.begin_s + period.length_s * k / quarters for k in range(quarters + 1)]

    def share(count: Count, part: Period) -> float:
        own = part.flow_veh_h(count.bins)
        return own / count.flow_veh_h if own is not None and count.flow_veh_h else 1.0

    parts = [Period(*each) for each in pairwise(cuts_s)]
    flows = [sum(k.flow_veh_h * share(k.first_count, part) for k in routes) for part in parts]
    return [(warm_up_before(period), flows[0]), *zip(parts, flows, strict=True)]


def _flows(routes: Sequence[Route], period: Period) -> Iterator[ET.Element]:
    by_origin = defaultdict(list)
    for route in routes:
        by_origin[route.edges[0]].append(route)
    for origin, own in by_origin.items():
        choices = (
            element("route", edges=" ".join(k.edges), probability=f"{k.flow_veh_h:.2f}")
            for k in own
        )
        yield element("routeDistribution", choices, id=f"from_{origin}")
    # SUMO needs its flows in the order of their starts.
    for number, parts in enumerate(
        zip(*(_profile(k, period) for k in by_origin.values()), strict=True)
    ):
        for (origin, own), (part, flow_veh_h) in zip(by_origin.items(), parts, strict=True):
            if part.length_s and flow_veh_h:
                start = {"departLane": "best", "departSpeed": "avg"}
                start |= {"departPos": "random_free"} if own[0].starts_inside else {}
                times = {"begin": f"{part.begin_s:g}", "end": f"{part.end_s:g}"}
                times["period"] = f"exp({flow_veh_h / HOUR_S:.6g})"
                ids = {"id": f"{origin}_{number}", "type": "traffic", "route": f"from_{origin}"}
                yield element("flow", **ids, **times, **start)


def write_scenario(net: Path, types: ET.Element, routes: Sequence[Route], period: Period) -> Path:
    """Beside the network. Returns the configuration."""
    demand = write_xml(net.with_name("demand.rou.xml"), "routes", [types, *_flows(routes, period)])
    options = {
        "net-file": net.name,
        "route-files": demand.name,
        "begin": f"{warm_up_before(period).begin_s:g}",
        "end": f"{period.end_s + CLEARING_S:g}",
        "step-length": STEP_S,
    }
    children = (element(name, value=value) for name, value in options.items())
    return write_xml(net.with_name("scenario.sumocfg"), "configuration", children)
