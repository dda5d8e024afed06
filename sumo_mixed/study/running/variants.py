"""Finds which of a variant's junctions are which of the first scenario's, before anything runs."""

import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.scratch import temporary_folder
from sumo_mixed.simulation.sumo.signal_files import parsed
from sumo_mixed.simulation.sumo.xml_files import read_xml
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.run import Config, Run

_SAME_PLACE_M = 30.0
_SHARED_ROADS = 0.5
"""Ids are trusted where this share of the roads between them agree, as any network has a "1"."""


class _Junctions(NamedTuple):
    places_m: dict[str, Floats]
    dead_ends: set[str]
    roads: set[tuple[str, str]]
    signal_of: dict[str, str]
    offset_m: Floats
    """What netconvert added to the map's own coordinates."""


def _read(config: Config) -> _Junctions:
    with temporary_folder() as folder:
        words = config.resolved["simulation"]["sumo_options"]
        files = read_configuration(config.network.build(folder, 1, 0.0).config, words).files(
            "net-file"
        )
        root = ET.Element("net")
        root.extend([child for file in files for child in parsed(file, read_xml(file))])
    nodes = [each.attrib for each in root.iter("junction") if each.get("type") != "internal"]
    ends = {
        k.get("id"): (k.attrib["from"], k.attrib["to"]) for k in root.iter("edge") if k.get("to")
    }
    links = (k.attrib for k in root.iter("connection") if k.get("tl") and k.get("from") in ends)
    location = next((each.get("netOffset") for each in root.iter("location")), None) or "0,0"
    return _Junctions(
        {each["id"]: np.array([each["x"], each["y"]], float) for each in nodes},
        {each["id"] for each in nodes if each.get("type") == "dead_end"},
        set(ends.values()),
        {ends[each["from"]][1]: each["tl"] for each in links},
        np.array(location.split(",")[:2], float),
    )


def _by_place(own: _Junctions, first: _Junctions, shift_m: Floats) -> dict[str, str]:
    """Those that are each other's nearest."""
    from scipy.spatial import KDTree

    names, others = ([k for k in each.places_m if k not in each.dead_ends] for each in (own, first))
    if not (names and others):
        return {}
    ours = np.array([own.places_m[name] for name in names]) + shift_m
    theirs = np.array([first.places_m[name] for name in others])
    (apart_m, nearest), (_, back) = KDTree(theirs).query(ours), KDTree(ours).query(theirs)
    is_same = (apart_m <= _SAME_PLACE_M) & (back[nearest] == np.arange(len(names)))
    return {names[at]: others[nearest[at]] for at in np.flatnonzero(is_same)}


def _matched(own: _Junctions, first: _Junctions) -> tuple[dict[str, str], Floats]:
    """The junctions, and what to add to the variant's coordinates."""
    same = sorted(own.places_m.keys() & first.places_m.keys())
    among = ({k for k in each.roads if {*k} <= {*same}} for each in (own, first))
    shared = len(own.roads & first.roads)
    if shared and shared >= _SHARED_ROADS * max(map(len, among)):
        shift_m = np.median([first.places_m[k] - own.places_m[k] for k in same], axis=0)
        nearby = {
            k: other for k, other in _by_place(own, first, shift_m).items() if other not in same
        }
        return nearby | {name: name for name in same}, shift_m
    options = ((_by_place(own, first, k), k) for k in (first.offset_m - own.offset_m, np.zeros(2)))
    return max(options, key=lambda each: len(each[0]))


def variant_facts(runs: Iterable[Run]) -> dict[str, dict[str, Any]]:
    """By scenario, for the manifest. Raises an `InputError` for one that shares no junction."""
    configs = {run.point[SCENARIO]: run.config for run in runs if SCENARIO in run.point}
    networks, facts = {name: _read(config) for name, config in configs.items()}, {}
    for name, own in networks.items():
        first_name, first = next(iter(networks.items()))
        nodes, shift_m = _matched(own, first)
        if not nodes and own is not first:
            raise InputError(
                f"{name} and {first_name} have no junction in common, by id or by place, so one "
                "is no variant of the other; compare each by itself"
            )
        pairs = Counter(
            (signal, first.signal_of[nodes[node]])
            for node, signal in own.signal_of.items()
            if nodes.get(node) in first.signal_of
        )
        signals: dict[str, str] = {}
        for (signal, other), _ in pairs.most_common():
            if signal not in signals and other not in signals.values():
                signals[signal] = other
        for signal in set(own.signal_of.values()).difference(signals):
            signals[signal] = signal + f" ({name})" * (signal in first.signal_of.values())
        closed = configs[name].resolved["simulation"]["closed"]
        facts[name] = {"signals": signals, "shift_m": shift_m.round(2).tolist(), "closed": closed}
    return facts
