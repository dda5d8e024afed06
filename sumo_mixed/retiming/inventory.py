"""Loads a scenario, and lists the signals that a plan can cover and those that it cannot."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.building.build import TIMING
from sumo_mixed.building.nema import UTDF_NODE
from sumo_mixed.errors import InputError, unknown
from sumo_mixed.retiming.corridor_names import named_corridor
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.plans import Program
from sumo_mixed.retiming.ring_reading import Letter, RingReader
from sumo_mixed.retiming.rings import RingProgram
from sumo_mixed.retiming.settings import Limits, RetimeSettings
from sumo_mixed.simulation.signals.nema import parameters_of
from sumo_mixed.simulation.signals.plan import overriding
from sumo_mixed.simulation.signals.signal import Signal
from sumo_mixed.simulation.sumo.signal_files import (
    Running,
    running_programs,
    signal_elements,
    switched_signals,
)
from sumo_mixed.simulation.turns import TURN_WORDS, Turns
from sumo_mixed.simulation.upstream import Upstream
from sumo_mixed.simulation.vehicles.occupancy import TRANSIT_CLASSES
from sumo_mixed.simulation.world import World
from sumo_mixed.study.run import Run

_CAR_SPACE_M = 6.0
_MOST_INSIDE = 3
_NOT_CHOSEN = "it is not among the chosen signals"
_NO_CYCLE = "its program is no plain cycle: rail, or phases that branch"
_LISTED_SHARE = 0.1


class Storage(NamedTuple):
    """A lane at a stop line may be a bay, or lie beside one, and so share a lane further back."""

    feeder: int
    own_m: float
    whole_m: float
    """Back to the signal before."""


@dataclass(frozen=True, eq=False)
class Inventory:
    """A scenario's signals. Its arrays and `foes` are by link across a stop line."""

    retimed: list[Program]
    kept: list[Program]
    """Those that run on as they are."""
    left_alone: dict[str, str]
    """For each signal that is not retimed, the reason."""
    program_id: str
    """One that no signal has yet."""
    corridor: list[str]
    """The signals that the user has named for the green bands, in their order."""
    utdf: bytes | None
    """The file that its timings were built from."""
    movement_of: Ints
    """-1 where no letter controls it."""
    lane_of: Ints
    turn_of: Ints
    """Its approach, and the road that it leads onto."""
    foes: list[list[int]]
    """The links whose paths each one meets."""
    room_inside: Ints
    """How many vehicles can wait for a gap beyond the stop line."""
    storage: dict[int, Storage]
    """By lane."""


def _letters(world: World, foes: list[list[int]]) -> list[Letter]:
    """For each movement of the network. One is called such as "Main St EB: left"."""
    lines, signals = world.stop_lines, world.signals
    turns, letters = Turns(world.sumo, world.lanes, lines), []
    for row, movement in enumerate(signals.movements):
        ways = np.flatnonzero(lines.movement_of == row).tolist()
        names = {"Pedestrians: crossing": None} if movement.crossing_m else {}
        for way in ways:
            approach = lines.ways[way].approach
            street, direction = lines.approaches[approach].street, turns.direction[approach]
            # A ramp's name may have its direction already, as "I-75 NB" does.
            road = f"{street.removesuffix(f' {direction}')} {direction}".strip()
            words = "bicycles or trams" if not lines.is_motor_lane[way] else ""
            names[f"{road or 'Own lane'}: {words or TURN_WORDS[turns.turn[way]]}"] = None
        first = signals.junctions[signals.junction_of[row]].first_movement
        met = {int(lines.movement_of[foe]) - first for way in ways for foe in foes[way]}
        is_straight = any(turns.turn[way] == "T" for way in ways)
        letters.append(Letter("\n".join(names), is_straight, met, movement.crossing_m))
    return letters


def _cycle(world: World, signal: Signal, offset_s: float, letters: list[Letter]) -> Cycle:
    tls, name, follower = world.sumo.trafficlight, signal.name, signal.follower
    logic = next(k for k in tls.getAllProgramLogics(name) if k.programID == follower.program_id)
    return Cycle(
        name,
        signal.rows.start,
        follower.phases,
        tuple(phase.name for phase in logic.phases),
        follower.program,
        follower.is_fixed,
        tuple(each.crossing_m for each in letters),
        tuple(each.name for each in letters),
        offset_s,
    )


def _program(
    world: World, signal: Signal, running: Running, letters: list[Letter], reader: RingReader
) -> Program | str:
    """Or else why it cannot be retimed."""
    follower = signal.follower
    if follower.is_dark:
        return "it is switched off"
    if running.logic.get("type") == "NEMA":
        rings = follower.program.stages and reader.read(running, signal.rows.start, letters)
        return rings or "its rings do not each have one or two phases between two barriers"
    if not follower.is_cyclic:
        return _NO_CYCLE
    if len(follower.program.stages) < 2:
        return "it has fewer than two green stages"
    return _cycle(world, signal, running.offset_s, letters)


def _room_inside(world: World) -> Ints:
    room = []
    for way in world.stop_lines.ways:
        # SUMO splits a way through the junction in two where turners wait.
        length_m = world.lanes.length_m[way.inner_lanes[0]] if len(way.inner_lanes) > 1 else 0.0
        room.append(min(int(np.ceil(length_m / _CAR_SPACE_M)), _MOST_INSIDE))
    return np.array(room, dtype=np.int64)


def _storage(world: World) -> dict[int, Storage]:
    lines, by_approach, found = world.stop_lines, defaultdict(set), {}
    upstream = Upstream(world.lanes, {approach.node for approach in lines.approaches})
    for way in (each for each in lines.ways if each.is_motor_lane):
        by_approach[way.approach].add(way.lane)
    for lanes in by_approach.values():
        trace = upstream.trace(sorted(lanes))
        for lane in lanes:
            own_m, feeder = trace.joins(lane, lanes - {lane})
            found[lane] = Storage(feeder, own_m * (feeder != lane), trace.length_m)
    return found


def _sharing(running: Mapping[str, Running]) -> list[str]:
    """The signals of which several stand for one controller in the street."""
    nodes = {name: parameters_of(each.logic).get(UTDF_NODE) for name, each in running.items()}
    uses = Counter(nodes.values())
    return [name for name, node in nodes.items() if node and uses[node] > 1]


def _inventory(world: World, limits: Limits) -> Inventory:
    signals, tls, chosen = list(world.signals), world.sumo.trafficlight, limits.signals
    if not signals:
        raise InputError("the scenario has no signal to retime; give one with traffic lights")
    if reason := overriding(world.configuration):
        raise InputError(reason)
    elements = list(signal_elements(world.configuration))
    # From the files: where an actuated program stands as SUMO starts does not tell its offset.
    running, foes = running_programs(elements, world.configuration), world.stop_lines.foes()
    letters, names = _letters(world, foes), [signal.name for signal in signals]
    for name in set(chosen or ()).difference(names):
        raise unknown("signal", name, names)
    file = Path(world.configuration.files("net-file")[0]).with_name(TIMING)
    reader, switched = RingReader(file, world.step_s), switched_signals(elements)
    found: dict[str, Program | str] = {}
    for each in signals:
        if each.name in switched or each.name not in running:
            found[each.name] = (
                "a WAUT switches its programs" if each.name in switched else _NO_CYCLE
            )
        else:
            found[each.name] = _program(world, each, running[each.name], letters[each.rows], reader)
    reasons = dict.fromkeys(_sharing(running), "it shares its controller with another signal")
    reasons |= {name: own for name, own in found.items() if isinstance(own, str)}
    reasons |= {name: _NOT_CHOSEN for name in names if chosen and name not in chosen}
    if len(reasons) == len(names):
        name = (chosen or names)[0]
        raise InputError(f"no signal can be retimed; at '{name}', {reasons[name]}")
    programs = [each for each in found.values() if not isinstance(each, str)]
    retimed = [each for each in programs if each.name not in reasons]
    has_utdf = any(isinstance(each, RingProgram) and each.own_logic is None for each in retimed)
    taken = {logic.programID for name in names for logic in tls.getAllProgramLogics(name)}
    ids = itertools.chain(["retimed"], (f"retimed-{n}" for n in itertools.count(2)))
    return Inventory(
        retimed,
        [k for k in programs if k.name in reasons and (isinstance(k, RingProgram) or k.is_fixed)],
        {name: reasons[name] for name in names if name in reasons},
        next(each for each in ids if each not in taken),
        named_corridor(world, limits.corridor if isinstance(limits, RetimeSettings) else None),
        file.read_bytes() if has_utdf else None,
        world.stop_lines.movement_of[:-1],
        world.stop_lines.lane_of[:-1],
        np.array([(k.approach, world.lanes.road[k.exit_lane]) for k in world.stop_lines.ways]),
        foes,
        _room_inside(world),
        _storage(world),
    )


def take_inventory(task: tuple[Run, Limits]) -> Inventory:
    """Raises an `InputError` where there is nothing to retime. No traffic is simulated."""
    run, limits = task
    has_demand = bool(run.vehicles())
    with run.loaded() as loop:
        inventory = _inventory(loop.world, limits)
    if not has_demand:
        raise InputError(
            "the scenario has no vehicle between its begin and its end, so there is no demand to "
            "time the signals for; check its route-files"
        )
    return inventory


def has_fixed_departures(run: Run) -> bool:
    """Whether a good part of its traffic is due at the same times in every seed."""
    first, second = (
        {
            (each.due.name, each.due.due_s)
            for each in own.vehicles()
            if each.vehicle_class not in TRANSIT_CLASSES
        }
        for own in (run, replace(run, seed=run.seed + 1))
    )
    return len(first & second) > _LISTED_SHARE * len(first)
