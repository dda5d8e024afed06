"""Finds the signals of the corridor that a user has named."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sumo_mixed.building.junctions import street_key
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.simulation.world import World


def _along_street(world: World, street: str) -> list[str]:
    """From west to east, or from south to north."""
    signals, places = world.signals.junctions, defaultdict(list)
    for each in world.stop_lines.approaches:
        if each.street and street_key(each.street) == street_key(street):
            places[signals[each.junction].name].append(
                world.sumo.lane.getShape(f"{each.edge}_0")[-1]
            )
    if not places:
        known = {*(k.street for k in world.stop_lines.approaches), *(k.name for k in signals)}
        raise unknown("street or signal in the corridor:", street, known - {""})
    points = np.array([np.mean(own, axis=0) for own in places.values()])
    axis = np.linalg.svd(points - points.mean(axis=0))[2][0]
    axis *= np.sign(axis[np.abs(axis).argmax()])
    return [list(places)[at] for at in np.argsort(points @ axis)]


def named_corridor(world: World, names: Sequence[str] | None) -> list[str]:
    """`names` is one street, or the signals themselves."""
    if not names:
        return []
    known = [each.name for each in world.signals.junctions]
    if len(names) == 1 and names[0] not in known:
        names = _along_street(world, names[0])
    for name in set(names).difference(known):
        raise unknown("signal in the corridor:", name, known)
    if len(set(names)) < max(len(names), 2):
        raise InputError(
            f"the corridor has {', '.join(names)}; give two or more signals, each once"
        )
    return list(names)
