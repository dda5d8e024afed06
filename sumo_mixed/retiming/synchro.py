"""A plan as the UTDF file that the scenario was built from, with only its timings changed."""

from collections import defaultdict

from sumo_mixed.building.rings import green_of, has_cycle, rings_of, tenths
from sumo_mixed.formats.utdf import Controller
from sumo_mixed.formats.utdf_timings import Cells, with_timings
from sumo_mixed.retiming.inventory import Inventory
from sumo_mixed.retiming.plans import Plan, timings
from sumo_mixed.retiming.rings import RingProgram


def _phase_records(controller: Controller, today: Controller) -> dict[str, Cells]:
    rings, records = rings_of(controller), defaultdict[str, dict[str, float]](dict)
    zero = tenths(controller.offset_s)
    for number, phase in controller.phases.items():
        column, start = f"D{number}", rings.starts[number]
        records["MaxGreen"][column] = phase.max_green_s
        records["BRP"][column] = 100 * phase.barrier + 10 * phase.ring + phase.position
        yields = start + green_of(number, controller, rings)
        early = tenths(phase.early_yield_s) % (tenths(today.cycle_s) or rings.cycle)
        moments = {"Start": start, "Yield": yields, "Yield170": yields - early}
        moments |= {f"Local{name}": at - zero for name, at in moments.items()}
        for name, at in (moments | {"End": start + rings.splits[number]}).items():
            records[name][column] = at % rings.cycle / 10
    if all(each.position == today.phases[k].position for k, each in controller.phases.items()):
        del records["BRP"]
    return dict(records)


def not_in_utdf(inventory: Inventory) -> list[str]:
    """The retimed signals whose programs in SUMO are not what that file gives."""
    return [
        each.name
        for each in inventory.retimed
        if inventory.utdf and not (isinstance(each, RingProgram) and each.own_logic is None)
    ]


def utdf_file(inventory: Inventory, plan: Plan) -> bytes:
    """Of a scenario that has one."""
    assert inventory.utdf is not None
    records, others = dict[tuple[str, str], dict[str, Cells]](), not_in_utdf(inventory)
    for program, offset_s, timing in timings(inventory.retimed, plan):
        if not isinstance(program, RingProgram) or program.name in others:
            continue
        if (new := program.retimed(offset_s, timing)) != program.controller:
            own = {"Control Type": new.control, "Cycle Length": new.cycle_s}
            own |= {"Offset": new.offset_s} if has_cycle(new) else {}
            records["timeplans", new.nodes[0]] = {k: {"DATA": each} for k, each in own.items()}
            records["phases", new.nodes[0]] = _phase_records(new, program.controller)
    return with_timings(inventory.utdf, records)
