"""Loads a scenario, and lists the signals that a plan can cover and those that it cannot."""

import itertools
from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.settings import Limits
from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.signals.movements import crossing_of
from sumo_mixed.simulation.signals.plan import overriding
from sumo_mixed.simulation.signals.signal import Signal
from sumo_mixed.simulation.sumo.signal_files import (
    running_programs,
    signal_elements,
    switched_signals,
)
from sumo_mixed.simulation.world import World
from sumo_mixed.study.run import Run

_CAR_SPACE_M = 6.0
_MOST_INSIDE = 3
_NOT_CHOSEN = "it is not among the chosen signals"


@dataclass(frozen=True, eq=False)
class Inventory:
    """A scenario's signals. The last three fields are by link across a stop line."""

    retimed: list[Cycle]
    kept: list[Cycle]
    """Cycles that run on as they are."""
    left_alone: dict[str, str]
    """For each signal that is not retimed, the reason."""
    program_id: str
    """One that no signal has yet."""
    movement_of: Ints
    """-1 where no letter controls it."""
    foes: list[list[int]]
    """The links whose paths each one meets."""
    room_inside: Ints
    """How many vehicles can wait for a gap beyond the stop line."""


def _obstacle(signal: Signal, switched: set[str]) -> str:
    follower = signal.follower
    if signal.name in switched:
        return "a WAUT switches its programs"
    if follower.is_dark:
        return "it is switched off"
    if not follower.is_cyclic:
        return "its program is no plain cycle: NEMA, rail, or phases that branch"
    return "" if len(follower.program.stages) > 1 else "it has fewer than two green stages"


def _cycle(world: World, signal: Signal, offset_s: float) -> Cycle:
    tls, name, follower = world.sumo.trafficlight, signal.name, signal.follower
    logic = next(k for k in tls.getAllProgramLogics(name) if k.programID == follower.program_id)
    links = [movement.main for movement in signal.movements]
    edges = ["" if crossing_of(link) else road_of(link.start) for link in links]
    return Cycle(
        name,
        signal.rows.start,
        follower.phases,
        tuple(phase.name for phase in logic.phases),
        follower.program,
        follower.is_fixed,
        tuple(movement.crossing_m for movement in signal.movements),
        tuple(edge and (world.sumo.edge.getStreetName(edge) or edge) for edge in edges),
        offset_s,
    )


def _links(world: World) -> tuple[Ints, list[list[int]], Ints]:
    lines, room = world.stop_lines, []
    for way in lines.ways:
        # SUMO splits a way through the junction in two where turners wait.
        length_m = world.lanes.length_m[way.inner_lanes[0]] if len(way.inner_lanes) > 1 else 0.0
        room.append(min(int(np.ceil(length_m / _CAR_SPACE_M)), _MOST_INSIDE))
    return lines.movement_of[:-1], lines.foes(), np.array(room, dtype=np.int64)


def _inventory(world: World, chosen: list[str] | None) -> Inventory:
    signals, tls = list(world.signals), world.sumo.trafficlight
    if not signals:
        raise InputError("the scenario has no signal to retime; give one with traffic lights")
    if reason := overriding(world.configuration):
        raise InputError(reason)
    elements = list(signal_elements(world.configuration))
    switched = switched_signals(elements)
    # From the files: where an actuated program stands as SUMO starts does not tell its offset.
    running = running_programs(elements, world.configuration)
    reasons = {signal.name: _obstacle(signal, switched) for signal in signals}
    for name in chosen or ():
        if name not in reasons:
            raise unknown("signal", name, reasons)
    cycles = [_cycle(world, s, running[s.name].offset_s) for s in signals if not reasons[s.name]]
    reasons |= {name: _NOT_CHOSEN for name in reasons if chosen and name not in chosen}
    if all(reasons.values()):
        name = (chosen or list(reasons))[0]
        raise InputError(f"no signal can be retimed; at '{name}', {reasons[name]}")
    taken = {logic.programID for name in reasons for logic in tls.getAllProgramLogics(name)}
    names = itertools.chain(["retimed"], (f"retimed-{n}" for n in itertools.count(2)))
    return Inventory(
        [cycle for cycle in cycles if not reasons[cycle.name]],
        [cycle for cycle in cycles if reasons[cycle.name] and cycle.is_fixed],
        {name: reason for name, reason in reasons.items() if reason},
        next(name for name in names if name not in taken),
        *_links(world),
    )


def take_inventory(task: tuple[Run, Limits]) -> Inventory:
    """Raises an `InputError` where there is nothing to retime. No traffic is simulated."""
    run, limits = task
    has_demand = run.vehicles() > 0
    with run.loaded() as loop:
        inventory = _inventory(loop.world, limits.signals)
    if not has_demand:
        raise InputError(
            "the scenario has no vehicle between its begin and its end, so there is no demand to "
            "time the signals for; check its route-files"
        )
    return inventory
