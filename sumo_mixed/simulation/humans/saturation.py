"""Measures a population's saturation flow in SUMO, and finds the headway for a given one."""

import contextlib
import hashlib
import itertools
import json
import os
import re
import xml.etree.ElementTree as ET
from importlib.metadata import version
from pathlib import Path

import numpy as np

from sumo_mixed.compilation import cache_root
from sumo_mixed.simulation.humans.drivers import (
    Stepping,
    drivers_of,
    least_headway_s,
    with_headway,
)
from sumo_mixed.simulation.humans.populations import Population
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.simulation.sumo.staging import plain_temporary_folder
from sumo_mixed.simulation.sumo.vehicle_types import Declared, type_element

SPEED_LIMIT_M_S = 13.89
START_UP_VEHICLES = 4
"""As in a field study, saturation flow leaves out the headways of a queue's first four."""
_LANES, QUEUE, _RED_S, _GREEN_S = 24, 20, 30, 100
_EXIT_M, _SPARE_M = 200, 2.0
_TOLERANCE, _MOST_TRIES, _LONGEST_HEADWAY_S = 0.005, 6, 5.0
_NOT_OF_FOLLOWING = ("emissionClass", "scale", "vClass", "maxSpeed", "desiredMaxSpeed")


def _road(approach_m: float) -> str:
    """Lanes that nobody may leave, across one signal."""
    every, text = range(_LANES), '<net version="1.20">'
    for edge, start_m, end_m in (("in", -approach_m, 0), ("out", 0, _EXIT_M)):
        text += f'<edge id="{edge}" from="{start_m}" to="{end_m}">'
        text += "".join(
            f'<lane id="{edge}_{i}" index="{i}" speed="{SPEED_LIMIT_M_S}" '
            f'length="{end_m - start_m}" shape="{start_m},{4 * i} {end_m},{4 * i}" '
            'changeLeft="authority" changeRight="authority"/>'
            for i in every
        )
        text += "</edge>"
    text += (
        '<tlLogic id="0" type="static" programID="0">'
        f'<phase duration="{_RED_S}" state="{"r" * _LANES}"/>'
        f'<phase duration="{_GREEN_S}" state="{"G" * _LANES}"/></tlLogic>'
    )
    for x_m in (-approach_m, _EXIT_M):
        text += f'<junction id="{x_m}" type="dead_end" x="{x_m}" y="0" incLanes="" intLanes=""/>'
    lanes, nobody = " ".join(f"in_{i}" for i in every), "0" * _LANES
    text += f'<junction id="0" type="traffic_light" x="0" y="0" incLanes="{lanes}" intLanes="">'
    text += "".join(f'<request index="{i}" response="{nobody}" foes="{nobody}"/>' for i in every)
    text += "</junction>" + "".join(
        f'<connection from="in" to="out" fromLane="{i}" toLane="{i}" tl="0" linkIndex="{i}" '
        'dir="s" state="O"/>'
        for i in every
    )
    return text + "</net>"


def _queues(drivers: list[Declared], spacing_m: float, passages: Path) -> str:
    """Each driver comes equally often. They start a little apart, and close up during the red."""
    types = (type_element(str(k), each) for k, each in enumerate(drivers))
    text = "".join(ET.tostring(each, "unicode") for each in types)
    text += '<route id="r" edges="in out"/>' + "".join(
        f'<instantInductionLoop id="{i}" lane="out_{i}" pos="0" file="{passages}"/>'
        for i in range(_LANES)
    )
    order = np.random.default_rng(0).permutation(_LANES * QUEUE) % len(drivers)
    for number, (place, lane) in enumerate(itertools.product(range(QUEUE), range(_LANES))):
        text += (
            f'<vehicle id="{number}" type="{order[number]}" route="r" depart="0" departSpeed="0" '
            f'departLane="{lane}" departPos="{-spacing_m * (place + 0.5):.2f}"/>'
        )
    return f"<additional>{text}</additional>"


def saturation_flow_veh_h(car: Declared, population: Population, stepping: Stepping) -> float:
    """Of queues of 20 such cars, on a straight lane at 50 km/h."""
    kept = {key: value for key, value in car.attributes.items() if key not in _NOT_OF_FOLLOWING}
    drivers = drivers_of(car._replace(attributes=kept, parameters={}), population, stepping)
    gap_m = max(float(each.attributes.get("minGap", 2.5)) for each in drivers)
    spacing_m = float(kept.get("length", 5.0)) + gap_m + _SPARE_M
    with plain_temporary_folder() as name:
        road, queues, passages = (Path(name, f"{k}.xml") for k in ("road", "queues", "passages"))
        road.write_text(_road(round(spacing_m * (QUEUE + 1))), "utf-8")
        queues.write_text(_queues(drivers, spacing_m, passages), "utf-8")
        run_program(
            "sumo",
            *("--net-file", road, "--additional-files", queues, f"--end={_RED_S + _GREEN_S}"),
            *(f"--step-length={stepping.step_s}", "--collision.action=none", "--no-step-log"),
            f"--default.action-step-length={stepping.decision_s}",
            f"--step-method.ballistic={stepping.is_ballistic}",
            *("--xml-validation=never", "--xml-validation.net=never", "--no-warnings"),
        )
        found = re.findall(r'id="(\d+)" time="([\d.]+)" state="enter"', passages.read_text("utf-8"))
    lanes, times_s = np.array(found, float).reshape(-1, 2).T
    headways_s = [np.diff(times_s[lanes == i])[START_UP_VEHICLES - 1 :] for i in range(_LANES)]
    every_s = np.concatenate(headways_s)
    return float(3600 / every_s.mean()) if len(every_s) else 0.0


def _search(car: Declared, population: Population, stepping: Stepping) -> tuple[float, float]:
    """The secant method, on the time between vehicles, which is nearly linear in the headway."""
    assert population.saturation_flow_veh_h
    least_s, wanted_s = least_headway_s(car, population, stepping), 3600.0
    wanted_s /= population.saturation_flow_veh_h
    headway_s, slope, tried = population.means["headway_s"], 1.1, dict[float, float]()
    while len(tried) < _MOST_TRIES:
        headway_s = round(min(max(headway_s, 0.8 * least_s), _LONGEST_HEADWAY_S), 3)
        if headway_s in tried:
            break
        flow_veh_h = saturation_flow_veh_h(car, with_headway(population, headway_s), stepping)
        between_s = 3600 / max(flow_veh_h, 1.0)
        if tried:
            earlier_s, earlier_between_s = next(reversed(tried.items()))
            slope = min(max((between_s - earlier_between_s) / (headway_s - earlier_s), 0.3), 2.0)
        tried[headway_s] = between_s
        if abs(between_s / wanted_s - 1) < _TOLERANCE:
            break
        headway_s += (wanted_s - between_s) / slope
    best_s = min(tried, key=lambda each: abs(tried[each] - wanted_s))
    return best_s, 3600 / tried[best_s]


def _cache_file(*inputs: object) -> Path:
    """Its name covers the code that a search runs, too."""
    digest = hashlib.sha256(repr((inputs, version("eclipse-sumo"), np.__version__)).encode())
    package = Path(__file__).parents[2]
    for folder in ("simulation/humans", "simulation/sumo", "models"):
        for source in sorted((package / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return cache_root() / f"headway-{digest.hexdigest()[:24]}.json"


def calibrated_headway(
    car: Declared, population: Population, stepping: Stepping
) -> tuple[float, float]:
    """The mean headway that comes nearest to the population's saturation flow, and its flow.

    It is kept on disk, since each run has a new process and a search takes seconds.
    """
    path = _cache_file(car, population, stepping)
    with contextlib.suppress(OSError, ValueError, TypeError):
        headway_s, flow_veh_h = map(float, json.loads(path.read_bytes()))
        return headway_s, flow_veh_h
    found, partial = _search(car, population, stepping), path.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        partial.write_text(json.dumps(found), "utf-8")
        partial.replace(path)
    return found
