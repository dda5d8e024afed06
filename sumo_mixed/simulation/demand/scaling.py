"""Makes a configuration whose traffic is more or less than the user's, shifted, or rerouted.

SUMO's own `scale` renames and retimes a flow's vehicles, makes twins, and scales buses too. Here a
census says which vehicles the seed gives, and those that are chosen are written out one by one.
A fleet or other humans need that at any demand, since SUMO makes a flow's vehicle only as it tries
to insert it.
"""

import contextlib
import copy
import math
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError, warn
from sumo_mixed.simulation.census import full_census
from sumo_mixed.simulation.demand.closure import CLOSED, Closure
from sumo_mixed.simulation.demand.elements import copy_mark, element_of, person_element
from sumo_mixed.simulation.demand.files import Files, Source, parse
from sumo_mixed.simulation.demand.selection import Chosen, choose, shifted
from sumo_mixed.simulation.demand.timetabled import awaited, unscaled
from sumo_mixed.simulation.sumo.configuration import Configuration, Given
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.simulation.sumo.spelling import parse_number
from sumo_mixed.simulation.sumo.staging import Stage, plain_temporary_folder

_KEY = "network.demand_scale"
_PACER = "sumo-mixed-pacer"
_PLANNERS = ("personTrip", "person", "personFlow")


class Changes(NamedTuple):
    """What a run changes in its scenario's demand."""

    scale: float = 1.0
    shift_s: float = 0.0
    closure: Closure | None = None

    @property
    def key(self) -> str:
        """The setting that asks for one; empty if none does."""
        asked = {_KEY: self.scale != 1, "simulation.departure_shift_s": self.shift_s}
        return next((key for key, is_on in {**asked, CLOSED: self.closure}.items() if is_on), "")


def _scale_calibrators(files: Files, scale: float, folder: Path) -> None:
    """They would otherwise take the added vehicles away again."""
    for number, calibrator in enumerate(files.all("calibrator")):
        schedule = parse(Path(calibrator.attrib["file"])) if calibrator.get("file") else None
        for flow in [
            *calibrator.iter("flow"),
            *(() if schedule is None else schedule.iter("flow")),
        ]:
            if (wish := parse_number(flow.get("vehsPerHour", "0"))) > 0:
                flow.set("vehsPerHour", repr(wish * scale))
        if schedule is not None:
            calibrator.set("file", str(folder / f"calibrator-{number}.xml"))
            ET.ElementTree(schedule).write(calibrator.attrib["file"], encoding="utf-8")


def _undo_own_scale(files: Files, own_scale: float) -> list[ET.Element]:
    """The census has applied it, so each type that it met cancels it. It stays set for containers.

    Returns those of SUMO's default types that have to be spelled out for that.
    """
    used = {p.type: "pedestrian" for source in files.person_sources for p in source.people}
    used |= {v.due.type: v.vehicle_class for source in files.sources for v in source.vehicles}
    types = [each for each in files.all("vType") if each.get("id") in used]
    unwritten = used.keys() - {each.attrib["id"] for each in types} if own_scale != 1 else set()
    defaults = [ET.Element("vType", id=name, vClass=used[name]) for name in sorted(unwritten)]
    for each in (*types, *defaults):
        each.set("scale", repr(1 / own_scale))
    return defaults


def _is_drawn(source: Source) -> bool:
    """Whether a flow's vehicles would be others once the rest of the demand has changed."""
    is_mixed = len({each.due.type for each in source.vehicles}) > 1
    return source.is_random or (is_mixed and not source.element.get("line"))


def _by_loading(
    vehicles: Iterable[ET.Element], people: Iterable[ET.Element]
) -> tuple[list[ET.Element], list[ET.Element]]:
    """What SUMO can load at the start, and what it must load as time passes.

    That is people, and a name's second use. SUMO loads one element beyond its horizon, and fails if
    that name is still in use, so a pacer goes before it: a flow that yields nobody.
    """
    at_once, later = dict[str, ET.Element](), list(people)
    for element in vehicles:
        if at_once.setdefault(element.attrib["id"], element) is not element:
            pacer = copy.deepcopy(element)
            pacer.tag, begin = "flow", pacer.attrib.pop("depart")
            pacer.attrib |= {"id": f"{_PACER}-{len(later)}", "type": _PACER}
            pacer.attrib |= {"begin": begin, "end": begin, "number": "1"}
            later += [pacer, element]
    later.sort(key=lambda each: float(each.get("depart") or each.attrib["begin"]))
    return list(at_once.values()), later


def _take_vehicles(
    files: Files,
    configuration: Configuration,
    changes: Changes,
    seed: int,
    run_s: tuple[float, float],
) -> list[Chosen]:
    """Removes from the files each source whose vehicles can be written elsewhere."""
    anchored, scale = awaited(files), changes.scale
    kept = anchored | unscaled(files, names_incidents=scale != 1)
    traffic = [each for each in files.sources if each.vehicles and each not in kept]
    if not traffic and scale != 1:
        raise InputError(
            f"{_KEY} = {scale:g}, but the scenario has no vehicle, trip or flow to scale; "
            "public transport, incidents, people and their own cars stay as they are"
        )
    step_s = configuration.seconds("step-length")
    chosen = list(choose(traffic, scale, seed, run_s, step_s)) if traffic else []
    if changes.shift_s:
        chosen = list(shifted(chosen, changes.shift_s, seed, run_s, step_s))
    is_redrawn = configuration.number("scale") != 1
    is_redrawn |= configuration.seconds("random-depart-offset") > 0
    is_redrawn |= any(parse_number(each.get("scale", "1")) != 1 for each in files.all("vType"))
    # SUMO plans people's rides on the lines that it has loaded.
    plans_rides = any("public" in each.get("modes", "") for each in files.all(*_PLANNERS))
    replacements: dict[Source, list[ET.Element]] = {}
    for source in files.sources:
        own = [Chosen(source, vehicle) for vehicle in source.vehicles]
        is_planned_on = plans_rides and source in kept and own and not is_redrawn
        if source in anchored or (is_planned_on and not _is_drawn(source)):
            # SUMO must load it just where the user put it.
            if not source.is_flow and (own or is_redrawn):
                replacements[source] = [element_of(each) for each in own]
                for element in replacements[source]:
                    element.set("depart", source.element.attrib["depart"])
            continue
        replacements[source] = []
        chosen += own if source in kept else []
    files.replace(replacements)
    return chosen


def _take_people(files: Files) -> list[ET.Element]:
    """SUMO draws people from the vehicles' random numbers, so they are written out too."""
    sources = [each for each in files.person_sources if not each.is_triggered]
    files.replace({source: [] for source in sources})
    return [
        person_element(source, person)
        for source in sources
        for person in sorted(source.people, key=lambda each: (len(each.name), each.name))
    ]


def _rewrite(
    configuration: Configuration, files: Files, changes: Changes, seed: int, backend: Backend
) -> Configuration:
    end_s = configuration.seconds("end")
    run_s = configuration.seconds("begin"), end_s if end_s >= 0 else math.inf
    keys = sorted({each.get("key", "") for each in files.all("param")})
    listed, people = full_census(configuration, seed, backend, keys)
    files.match([each for each in listed if each.due.due_s < run_s[1]], people)
    chosen = _take_vehicles(files, configuration, changes, seed, run_s)
    # Those that are due in one step keep their turns at an entry, and copies come after them.
    turn = {id(each): number for number, each in enumerate(listed)}
    step_s = configuration.seconds("step-length")
    chosen.sort(key=lambda c: (math.ceil(c.due_s / step_s - 1e-6), c.copy, turn[id(c.original)]))
    mark = copy_mark({each.due.name for each in listed} | {each.name for each in files.sources})
    vehicles, routes = [element_of(each, mark) for each in chosen], list[ET.Element]()
    if changes.closure is not None:
        vehicles, routes = changes.closure.rerouted(chosen, vehicles, files, backend)
    at_once, in_time = _by_loading(vehicles, _take_people(files))
    _scale_calibrators(files, changes.scale, files.folder)
    pacer = ET.Element("vType", id=_PACER, vClass="ignoring", scale="0")
    types = [*_undo_own_scale(files, configuration.number("scale")), pacer]
    given = {
        option: Given(",".join(map(str, paths)), tuple(paths), _KEY)
        for option, paths in files.write(types, [*routes, *at_once], in_time).items()
    }
    given["random-depart-offset"] = Given("0", (), _KEY)
    return replace(configuration, given={**configuration.given, **given})


def _can_write_flows(configuration: Configuration, files: Files) -> bool:
    """A change of drivers must leave a seed exactly the vehicles that it has without one."""
    if not any(each.is_flow for each in files.sources):
        return False
    # A calibrator's own vehicles shift what SUMO draws, so a census cannot foretell it.
    adds = any(c.get("file") or c.findall("flow[@vehsPerHour]") for c in files.all("calibrator"))
    if not adds and not configuration.files("load-state"):
        return True
    warn(
        f"With {'a calibrator' if adds else 'a saved state'}, a flow's vehicle makes its first "
        "try to enter at its type's gap, which can hide the effect of a fleet or of other humans "
        "at a busy entry. Give the demand as vehicles or trips."
    )
    return False


@contextlib.contextmanager
def changed(
    configuration: Configuration, changes: Changes, seed: int, backend: Backend, retypes: bool
) -> Iterator[Configuration]:
    """In files that last as long as the block."""
    if not (changes.key or retypes):
        yield configuration
        return
    if changes.key and configuration.files("load-state"):
        raise InputError(
            f"{changes.key} cannot change a scenario that starts from a saved state, which holds "
            "vehicles and flows of its own; remove load-state, and set simulation.warm_up_s instead"
        )
    configuration.check()
    with plain_temporary_folder() as folder:
        stage = Stage(Path(folder))
        try:
            files = Files(configuration, stage)
            if changes.key or _can_write_flows(configuration, files):
                configuration = _rewrite(configuration, files, changes, seed, backend)
            yield changes.closure.applied(configuration) if changes.closure else configuration
        except InputError as error:
            error.args = (stage.in_users_terms(str(error)),)
            raise
