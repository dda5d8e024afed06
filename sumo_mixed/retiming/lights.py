"""The signals of the queue model: fixed cycles, and NEMA rings that answer its queues."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.building.nema import least_green_s, recalled_phases
from sumo_mixed.compilation import jitable
from sumo_mixed.retiming.cycles import Cycle
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.plans import timings_of
from sumo_mixed.retiming.rings import RingProgram

STOP, YIELD, GO = 0, 1, 2
RIGHT_OF_LETTER = {"G": GO, "O": GO, "g": YIELD, "o": YIELD, "s": YIELD}
_PHASE, _FORCE_OFF, _MOST, _LEAST = range(4)
"""Of a slot. A ring has four: two before the barrier, and two on the coordinated side."""
_COORDINATED_END = 3
_OFF_DETECTOR_S = 1.0
"""A vehicle has left the detector so long before the next of its queue could pass."""


class Lights(NamedTuple):
    """The cycles come first among the signals, and their phases first among the phases."""

    first_movement: Ints
    movements: Ints
    rights: Ints
    """By phase and letter."""
    first_phase: Ints
    """Of each cycle, from its first stage on."""
    change_s: Floats
    """By phase of a ring, as are the next four."""
    extension_s: Floats
    is_recalled: Bools
    runs_to_maximum: Bools
    first_detector: Ints
    detectors: Ints
    """Lanes."""


class Timings(NamedTuple):
    """What the plans set. Each array has a first axis for the plans."""

    offsets_s: Floats
    durations_s: Floats
    """Of the cycles' phases."""
    cycles_s: Floats
    """Of the rings; 0 for one that runs free."""
    slots: Floats
    """By signal, ring and slot. A force-off counts from the offset."""


class Shown(NamedTuple):
    """By movement. The last, which never has red, is for no letter."""

    right: Ints
    since_s: Floats
    ended_s: Floats


class Rings(NamedTuple):
    """Where the NEMA signals stand, by signal and ring."""

    slot: Ints
    coming: Ints
    """The slot that it is changing to, or -1."""
    at_s: Floats
    """When its green began, or will."""
    force_off_s: Floats
    zero_s: Floats
    """By signal: the barrier from which the force-offs of this cycle count."""


@jitable
def _show(shown: Shown, movement: int, right: int, now_s: float) -> None:
    if shown.right[movement] == STOP and right != STOP:
        shown.since_s[movement] = now_s
    elif shown.right[movement] != STOP and right == STOP:
        shown.ended_s[movement] = now_s
    shown.right[movement] = right


@jitable
def start_cycles(lights: Lights, plan: Timings, row: int, begin_s: int) -> tuple[Ints, Floats]:
    """Each cycle's phase, and when that ends."""
    phase = lights.first_phase[1:] - 1
    switch_s = plan.offsets_s[row, : len(phase)].copy()
    for j in range(len(phase)):
        cycle_s = plan.durations_s[row, lights.first_phase[j] : lights.first_phase[j + 1]].sum()
        switch_s[j] += cycle_s * np.floor((begin_s - switch_s[j]) / cycle_s)
    return phase, switch_s


@jitable
def run_cycles(
    lights: Lights, durations_s: Floats, phase: Ints, switch_s: Floats, shown: Shown, now_s: float
) -> None:
    """Show what the coming second has."""
    for j in range(len(phase)):
        while switch_s[j] < now_s + 1:
            is_last = phase[j] + 1 == lights.first_phase[j + 1]
            phase[j] = lights.first_phase[j] if is_last else phase[j] + 1
            switch_s[j] += durations_s[phase[j]]
            for letter in range(lights.movements[j]):
                _show(
                    shown, lights.first_movement[j] + letter, lights.rights[phase[j], letter], now_s
                )


@jitable
def start_rings(plan: Timings, row: int, begin_s: int) -> Rings:
    """Each is about to enter its coordinated phases."""
    cycles_s, count = plan.cycles_s[row], plan.cycles_s.shape[1]
    zero_s = plan.offsets_s[row, plan.offsets_s.shape[1] - count :].copy()
    for j in range(count):
        if cycles_s[j]:
            zero_s[j] += cycles_s[j] * np.floor((begin_s - zero_s[j]) / cycles_s[j])
    ends = np.full((count, 2), _COORDINATED_END)
    return Rings(
        ends, ends.copy(), np.full((count, 2), 1.0 * begin_s), np.zeros((count, 2)), zero_s
    )


@jitable
def _is_detected(lights: Lights, phase: int, head: Ints, free_s: Floats, since_s: float) -> bool:
    for at in range(lights.first_detector[phase], lights.first_detector[phase + 1]):
        if head[lights.detectors[at]] >= 0 or free_s[lights.detectors[at]] > since_s:
            return True
    return False


@jitable
def run_rings(
    lights: Lights,
    slots: Floats,
    cycles_s: Floats,
    rings: Rings,
    shown: Shown,
    head: Ints,
    free_s: Floats,
    now_s: float,
) -> None:
    """Gap out, force off and skip phases as SUMO's controller does, with fixed force-offs.

    `head` is -1 for a lane with no queue, and `free_s` is when its next vehicle could pass.
    """
    first_phase, first_signal = lights.first_phase[-1], len(lights.first_phase) - 1
    for j in range(len(cycles_s)):
        cycle_s, is_new, done, go = cycles_s[j], False, 0, False
        for r in range(2):
            slot = rings.slot[j, r]
            if rings.coming[j, r] >= 0:
                if rings.at_s[j, r] <= now_s + 0.25:
                    rings.slot[j, r], rings.coming[j, r], is_new = rings.coming[j, r], -1, True
                    slot = rings.slot[j, r]
                    rings.force_off_s[j, r] = rings.at_s[j, r] + slots[j, r, slot, _MOST]
                    if cycle_s:
                        rings.force_off_s[j, r] = rings.zero_s[j] + slots[j, r, slot, _FORCE_OFF]
                continue
            phase = int(slots[j, r, slot, _PHASE])
            if now_s < rings.force_off_s[j, r] - 0.25:
                if lights.runs_to_maximum[phase] or (cycle_s and slot == _COORDINATED_END):
                    continue
                if now_s < rings.at_s[j, r] + slots[j, r, slot, _LEAST] - 0.25:
                    continue
                since_s = now_s + _OFF_DETECTOR_S - lights.extension_s[phase]
                if _is_detected(lights, phase, head, free_s, since_s):
                    continue
            rings.force_off_s[j, r] = min(rings.force_off_s[j, r], now_s)
            later = int(slots[j, r, slot + 1 - slot % 2, _PHASE])
            if slot % 2 == 0 and (
                (cycle_s and slot + 1 == _COORDINATED_END)
                or lights.is_recalled[later]
                or _is_detected(lights, later, head, free_s, now_s)
            ):
                rings.coming[j, r], is_new = slot + 1, True
                rings.at_s[j, r] = now_s + lights.change_s[phase]
            else:
                done += 1
        if done == 2:
            side = rings.slot[j, 0] // 2
            zero_s = rings.zero_s[j] + cycle_s * side
            change_s = max(
                lights.change_s[int(slots[j, 0, rings.slot[j, 0], _PHASE])],
                lights.change_s[int(slots[j, 1, rings.slot[j, 1], _PHASE])],
            )
            # The other side, or else this one again for a phase that is waiting.
            for onto in (1 - side, side):
                go = cycle_s > 0 and side == 0
                for r in range(2):
                    rings.coming[j, r] = 2 * onto + 1
                    for slot in (2 * onto + 1, 2 * onto):
                        phase = int(slots[j, r, slot, _PHASE])
                        last_s = zero_s + slots[j, r, slot, _FORCE_OFF] - slots[j, r, slot, _LEAST]
                        fits = not cycle_s or now_s + change_s <= last_s + 1
                        if (phase >= 0 and fits and slot != rings.slot[j, r]) and (
                            lights.is_recalled[phase]
                            or _is_detected(lights, phase, head, free_s, now_s)
                        ):
                            rings.coming[j, r], go = slot, True
                if go:
                    break
            is_round = cycle_s > 0 and now_s >= zero_s + cycle_s / 2
            rings.zero_s[j] = zero_s if go or is_round else rings.zero_s[j]
            for r in range(2):
                if go and rings.coming[j, r] != rings.slot[j, r]:
                    rings.at_s[j, r], is_new = now_s + change_s, True
                else:
                    rings.coming[j, r] = -1
                    if cycle_s and (go or is_round):
                        rings.force_off_s[j, r] = zero_s + slots[j, r, _COORDINATED_END, _FORCE_OFF]
        for letter in range(lights.movements[first_signal + j] * is_new):
            right = STOP
            for r in range(2):
                if rings.coming[j, r] < 0:
                    phase = first_phase + int(slots[j, r, rings.slot[j, r], _PHASE])
                    right = max(right, lights.rights[phase, letter])
            _show(shown, lights.first_movement[first_signal + j] + letter, right, now_s)


def _slots(rings: RingProgram, timings: Floats, first_phase: int) -> Floats:
    """By row, ring and slot. A phase that has a side to itself is in its second slot."""
    count, rows = len(rings.numbers), np.arange(len(timings))[:, None]
    starts_s, greens_s = rings.starts_s(timings), timings[:, :count] - rings.changes_s
    cycles_s, inverse = np.unique(rings.cycles_s(timings), return_inverse=True)
    phases = [(rings.controller.phases[k], rings.unseen_veh_h.get(k, 0.0)) for k in rings.numbers]
    least_s = np.array(
        [[least_green_s(k, own_s, flow) for k, flow in phases] for own_s in cycles_s]
    )
    numbers = np.broadcast_to(first_phase + np.arange(count), greens_s.shape)
    fields = [numbers, starts_s + greens_s, greens_s, np.minimum(least_s[inverse], greens_s)]
    slots, by_phase = np.full((len(timings), 2, 4, 4), -1.0), np.stack(fields, axis=-1)
    for side, own in enumerate(rings.sides):
        for ring, phases_of_ring in enumerate((own[0], own[-1])):
            places = np.array(rings.places(phases_of_ring))
            in_order = places[starts_s[:, places].argsort(axis=1)]
            slots[:, ring, 2 * side + 2 - len(places) : 2 * side + 2] = by_phase[rows, in_order]
    return slots


def flattened(parts: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each part starts, and all of them in a row."""
    return np.cumsum([0, *map(len, parts)]), np.array([k for own in parts for k in own], np.int64)


def lights_of(inventory: Inventory, lanes: Ints) -> Lights:
    """`lanes` are those that the model has."""
    programs = [*inventory.retimed, *inventory.kept]
    cycles = [each for each in programs if isinstance(each, Cycle)]
    all_rings = [each for each in programs if isinstance(each, RingProgram)]
    shown = [cycle.shown(cycle.greens_s) for cycle in cycles]
    states = [phase.state for own in shown for phase in own]
    rows, detectors = [], []
    for rings in all_rings:
        controller = rings.controller
        at_most, at_least = recalled_phases(controller, rings.cycle_s, rings.unseen_veh_h)
        for number, change_s in zip(rings.numbers, rings.changes_s, strict=True):
            phase, state = controller.phases[number], rings.states[number]
            recalls = number in at_most | at_least, number in at_most
            rows.append((change_s, max(phase.extension_s, 1.0), *recalls))
            own = rings.first_movement + np.flatnonzero(np.array(list(state)) == "G")
            calling = inventory.lane_of[np.isin(inventory.movement_of, own)]
            detectors.append(np.flatnonzero(np.isin(lanes, calling)).tolist())
            states.append(state)
    programs = [*cycles, *all_rings]
    widths = [len(each.turns) for each in programs]
    padded = (state.ljust(max(widths))[: max(widths)] for state in states)
    changes_s, extensions_s, is_recalled, is_whole = np.array(rows, float).reshape(-1, 4).T.copy()
    return Lights(
        np.array([each.first_movement for each in programs]),
        np.array(widths),
        np.array([[RIGHT_OF_LETTER.get(letter, STOP) for letter in state] for state in padded]),
        np.cumsum([0, *map(len, shown)]),
        *(changes_s, extensions_s, is_recalled > 0, is_whole > 0, *flattened(detectors)),
    )


def model_timings(inventory: Inventory, plans: Floats) -> Timings:
    """`plans` cover the kept signals too."""
    parts = list(timings_of([*inventory.retimed, *inventory.kept], plans))
    parts.sort(key=lambda each: isinstance(each[0], RingProgram))
    durations_s: list[Floats] = [np.zeros((len(plans), 0))]
    cycles_s = durations_s.copy()
    slots, first_phase = [np.zeros((len(plans), 0, 2, 4, 4))], 0
    for program, _, own in parts:
        if isinstance(program, Cycle):
            for green_s, after in zip(own.T, program.program.after, strict=True):
                durations_s += [green_s, *(np.full(len(plans), k.duration_s) for k in after)]
        else:
            cycles_s.append(program.cycles_s(own) * program.keeps_time(own))
            slots.append(_slots(program, own, first_phase)[:, None])
            first_phase += len(program.numbers)

    def table(columns: list[Floats]) -> Floats:
        return np.ascontiguousarray(np.column_stack(columns))

    offsets_s = [each[1] for each in parts]
    return Timings(table(offsets_s), table(durations_s), table(cycles_s), np.concatenate(slots, 1))
