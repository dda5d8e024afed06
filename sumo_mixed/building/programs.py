"""Writes a UTDF controller as a SUMO signal program."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from sumo_mixed.building.demand import STEP_S
from sumo_mixed.building.junctions import Match, junctions_of
from sumo_mixed.building.nema import nema_logic
from sumo_mixed.building.rings import Rings, green_of, has_cycle, on_steps, rings_of, tenths
from sumo_mixed.building.routes import Route
from sumo_mixed.building.xml import Net, netconvert, turns
from sumo_mixed.formats.sumo_xml import element, write_xml
from sumo_mixed.formats.utdf import FREE, PRETIMED, Controller, Movement, Utdf
from sumo_mixed.simulation.sumo.xml_files import read_xml

_BY_RIGHT = "rysgG"
_YIELDS, _IS_FREE, _STOPS = 1, 2, 3
Letters = dict[int, str]
"""By phase."""


def _bypasses(own: Movement) -> bool:
    return FREE in own.permitted or (own.turn[0] == "R" and own.channelled in (_YIELDS, _IS_FREE))


def _letters(own: Movement, others: Sequence[Movement], phases: Sequence[int]) -> Letters:
    """A turn with no phase of its own goes with the lane that it shares."""
    timed = [k for k in others if k.direction == own.direction and (k.protected or k.permitted)]
    source = own if own in timed else min(timed, key=lambda k: k.turn != "T", default=own)
    is_right, crosses = own.turn[0] == "R", own.turn[0] in "LU"
    if _bypasses(own):
        return dict.fromkeys(phases, "g")
    on_red = is_right and (own.turns_on_red or own.channelled == _STOPS)
    letters = dict.fromkeys(phases, "s" if on_red else "r")
    letters |= dict.fromkeys(source.permitted, "g" if crosses else "G")
    is_safe = own.turn != "U" and (source is own or not crosses)
    return letters | dict.fromkeys(source.protected, "G" if is_safe else "g")


def _fixed(controller: Controller, rings: Rings, states: Mapping[int, str]) -> list[ET.Element]:
    """Every phase at its maximum, from the shared clock's zero."""
    moments = {}
    for number, phase in controller.phases.items():
        green = green_of(number, controller, rings)
        moments[number] = 0, green, green + tenths(phase.yellow_s)
    cuts = {(rings.starts[k] + at) % rings.cycle for k, own in moments.items() for at in own}
    children, on_red = (
        [],
        ["s" if "s" in each else "r" for each in zip(*states.values(), strict=True)],
    )
    for start, end in pairwise(sorted({0, *cuts, rings.cycle})):
        shown = ["".join(on_red)]
        for number, (_, green, yellow) in moments.items():
            into = (start - rings.starts[number]) % rings.cycle
            shown += [states[number]] * (into < green)
            shown += [states[number].translate(str.maketrans("Gg", "yy"))] * (
                green <= into < yellow
            )
        by_link = (max(each, key="rsygG".find) for each in zip(*shown, strict=True))
        children.append(element("phase", duration=(end - start) / 10, state="".join(by_link)))
    return children


class Timings:
    """Gives a network's signals the timings of the UTDF nodes that they are matched to."""

    def __init__(
        self, net: Net, utdf: Utdf, matches: Sequence[Match], routes: Sequence[Route]
    ) -> None:
        self._net, self._utdf, self._junctions = net, utdf, junctions_of(net)
        self._run_by = {node: each for each in utdf.controllers.values() for node in each.nodes}
        self._links: dict[str, dict[Any, Letters]] = defaultdict(dict)
        self._flows_veh_h = defaultdict[tuple[str, str], float](float)
        for route in routes:
            for turn in pairwise(route.edges):
                self._flows_veh_h[turn] += route.flow_veh_h
        self._controllers: dict[str, Controller] = {}
        self._bypassing: dict[Any, bool] = {}
        """By link: whether all the movements that use it pass beside their signal."""
        self.simplified: dict[str, set[str]] = defaultdict(set)
        """In words, with the signals."""
        for match in matches:
            if (controller := self._run_by.get(match.utdf)) and controller.phases:
                self._read(match, self._without_idle_phases(controller, match.junction))
        self._at_maximum: list[ET.Element] = []
        self._logics = list(self._programs())

    @property
    def timed(self) -> set[str]:
        """The signals that have a real timing."""
        return {logic.attrib["id"] for logic in self._logics}

    def _without_idle_phases(self, controller: Controller, name: str) -> Controller:
        """Those for trams or walkers alone, where nothing recalls them and SUMO has no room."""
        movements = (k for node in controller.nodes for k in self._utdf.movements.get(node, ()))
        used = {number for each in movements for number in (*each.protected, *each.permitted)}
        kept = {k: each for k, each in controller.phases.items() if k in used or each.recall}
        fewer = controller._replace(phases=kept)
        if rings_of(controller).fit_sumo or not (kept and rings_of(fewer).fit_sumo):
            return controller
        self.simplified["the phases that serve no traffic lane are left out"].add(name)
        return fewer

    def _read(self, match: Match, controller: Controller) -> None:
        movements, junction = self._utdf.movements[match.utdf], self._junctions[match.junction]
        for own in (each for each in movements if each.name in match.edges):
            (start, end), letters = (
                match.edges[own.name],
                _letters(own, movements, list(controller.phases)),
            )
            ways = (
                way for way in junction.ways(self._net.getEdge(start)) if way[-1].getID() == end
            )
            shortest: tuple[Any, ...] = min(ways, key=len, default=())
            for edge, onward in pairwise(shortest):
                for link in (k for k in turns(edge)[onward] if k.getTLSID()):
                    known = self._links[link.getTLSID()].get(link, letters)
                    both = {
                        k: max(known[k], letters[k], key=_BY_RIGHT.find) for k in controller.phases
                    }
                    self._links[link.getTLSID()][link] = both
                    self._controllers[link.getTLSID()] = controller
                    self._bypassing[link] = self._bypassing.get(link, True) and _bypasses(own)
            if _bypasses(own):
                words = "a channelled or free turn passes beside the signal, and gives way"
                self.simplified[words].add(match.junction)

    def _states(self, signal: Any, phases: Sequence[int]) -> dict[int, str]:
        """A link that the file lacks gives way during the greens of its lane, or of its road."""
        known, count = (
            self._links[signal.getID()],
            1 + max(k for _, _, k in signal.getConnections()),
        )
        states = {number: ["r"] * count for number in phases}
        for lane, _, index in signal.getConnections():
            own = [v for k, v in known.items() if k.getTLLinkIndex() == index]
            beside = [v for k, v in known.items() if k.getFromLane() is lane]
            beside = beside or [v for k, v in known.items() if k.getFrom() is lane.getEdge()]
            for number in phases:
                goes = any(each[number] in "gG" for each in beside)
                states[number][index] = own[0][number] if own else "rg"[goes]
        # A turn on red and a permitted turn into the same road would each wait for the other.
        exits = {index: onto.getEdge() for _, onto, index in signal.getConnections()}
        for letters in states.values():
            taken = {edge for index, edge in exits.items() if letters[index] == "g"}
            for index in (k for k, edge in exits.items() if edge in taken and letters[k] == "s"):
                letters[index] = "r"
        return {number: "".join(letters) for number, letters in states.items()}

    def _unseen_veh_h(
        self, signal: Any, controller: Controller, states: Mapping[int, str]
    ) -> dict[int, float]:
        """By phase: the flow of its busiest lane that never has priority, and so calls nothing."""
        unseen, indices = dict[int, float](), defaultdict(list)
        for lane, _, index in signal.getConnections():
            indices[lane].append(index)
        for lane, own in indices.items() if controller.control != PRETIMED else ():
            shown = {k: {state[index] for index in own} for k, state in states.items()}
            serving = [k for k in states if "g" in shown[k]]
            flow_veh_h = sum(
                self._flows_veh_h[lane.getEdge().getID(), onward.getID()] / len(links)
                for onward, links in turns(lane.getEdge()).items()
                if any(link.getFromLane() is lane for link in links)
            )
            if flow_veh_h and not any("G" in each for each in shown.values()):
                for number in serving * (len(serving) < len(states)):
                    unseen[number] = max(unseen.get(number, 0.0), flow_veh_h)
        return unseen

    def _programs(self) -> Iterator[ET.Element]:
        for name, given in self._controllers.items():
            signal, (controller, rings) = self._net.getTLS(name), on_steps(given, STEP_S)
            if any(lane.getEdge().getFunction() for lane, _, _ in signal.getConnections()):
                self.simplified["the network's own program stays, as it has crossings"].add(name)
                continue
            states = self._states(signal, list(controller.phases))
            ids = {"id": name, "programID": next(iter(signal.getPrograms()), "0")}
            if has_cycle(controller) and abs(rings.cycle / 10 - controller.cycle_s) > 0.5:
                self.simplified["the splits overrun the cycle, which is longer for that"].add(name)
            fixed = element(
                "tlLogic", _fixed(controller, rings, states), type="static", offset=0, **ids
            )
            self._at_maximum.append(fixed)
            if not rings.fit_sumo:
                self.simplified["the plan is fixed, as SUMO's NEMA lacks its rings"].add(name)
                yield fixed
                continue
            ends = {ring[-1] for ring in rings.sides[-1]}
            if (
                controller.control > PRETIMED
                and has_cycle(controller)
                and ends - {*controller.reference_phases}
            ):
                self.simplified["the phases that end the coordinated side run every cycle"].add(
                    name
                )
            if unseen := self._unseen_veh_h(signal, controller, states):
                words = "a phase is recalled for its permitted turns, which SUMO cannot detect"
                self.simplified[words].add(name)
            (logic := nema_logic(given, states, unseen)).attrib.update(ids)
            yield logic

    def write(self, source: Path, target: Path) -> Path:
        """netconvert works out who gives way from the greens that show together.

        It cannot tell those from a NEMA program, so it gets the fixed one.
        """
        netconvert(target, "--sumo-net-file", _with_programs(source, self._at_maximum, source))
        return _with_programs(target, self._logics, target, self._unsignalled())

    def _unsignalled(self) -> set[tuple[str, str]]:
        """By their lanes. A NEMA program would show them red at each change of phase."""
        return {
            (link.getFromLane().getID(), link.getToLane().getID())
            for name in self.timed
            if not all(self._bypassing[link] for link in self._links[name])
            for link in self._links[name]
            if self._bypassing[link]
        }


def _with_programs(
    source: Path,
    logics: Sequence[ET.Element],
    target: Path,
    unsignalled: Collection[tuple[str, str]] = (),
) -> Path:
    """In place of all that those signals had. The `unsignalled` links give way as they did."""
    root, new = ET.fromstring(read_xml(source)), {logic.get("id"): logic for logic in logics}
    for link in (each.attrib for each in root.iter("connection")):
        if tuple(f"{link[end]}_{link[end + 'Lane']}" for end in ("from", "to")) in unsignalled:
            del link["tl"], link["linkIndex"]
            link |= {"uncontrolled": "1", "state": "m"}
    children = []
    for child in root:
        is_replaced = child.tag == "tlLogic" and child.get("id") in new
        children.append(new[child.get("id")] if is_replaced else child)
    return write_xml(target, root.tag, dict.fromkeys(children), root.attrib)
