"""Puts a scenario under a plan: signal programs that SUMO loads after the scenario's own."""

import math
import xml.etree.ElementTree as ET
from pathlib import Path

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.simulation.signals.states import EPSILON_S
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.signal_files import (
    Running,
    is_program,
    offset_of,
    running_programs,
    signal_elements,
    switched_signals,
    with_programs,
)
from sumo_mixed.simulation.sumo.spelling import parse_seconds


def overriding(configuration: Configuration) -> str:
    """What in the scenario would replace any plan, with the remedy; empty if nothing would."""
    if configuration.files("load-state"):
        return (
            "a saved state restores the signals' old programs; remove load-state, and set "
            "simulation.warm_up_s instead"
        )
    if configuration.flag("tls.all-off"):
        return "the scenario switches every signal off; remove tls.all-off"
    return ""


def _check_amendment(logic: ET.Element, running: Running) -> None:
    """A `tlLogic` with no phases acts on the program that it names, whether that runs or not."""
    name, program = logic.get("id"), logic.get("programID")
    if program != running.program_id:
        raise InputError(
            f"the plan gives no phases for program '{program}' of signal '{name}', which runs "
            f"program '{running.program_id}', so it would do nothing; name that program, or add "
            "phases"
        )


def _changes(logic: ET.Element, running: Running, configuration: Configuration) -> bool:
    if is_program(logic) or logic.find("param") is not None:
        return True
    cycle_s = sum(parse_seconds(p.get("duration", "0")) for p in running.logic.iter("phase"))
    shift_s = offset_of(logic, configuration) - running.offset_s
    return cycle_s > 0 and abs(math.remainder(shift_s, cycle_s)) > EPSILON_S


def under_plan(configuration: Configuration, plan: bytes | None, folder: Path) -> Configuration:
    """Raises an `InputError` where SUMO would load the plan and then run something else."""
    if plan is None:
        return configuration
    if reason := overriding(configuration):
        raise InputError(reason)
    elements, logics = list(signal_elements(configuration)), list(ET.fromstring(plan))
    own, switched = running_programs(elements, configuration), switched_signals(elements)
    taken = {(each.get("id"), each.get("programID")) for each in elements if each.tag == "tlLogic"}
    running = own | running_programs(logics, configuration)
    for logic in logics:
        name, program = logic.get("id", ""), logic.get("programID")
        if name not in own:
            raise unknown("signal in the plan:", name, own)
        if name in switched:
            raise InputError(f"a WAUT would switch '{name}' off the plan; remove one of the two")
        if not is_program(logic):
            _check_amendment(logic, running[name])
        elif (name, program) in taken:
            raise InputError(
                f"signal '{name}' has a program '{program}' already; give the plan's another "
                "programID"
            )
        elif logic is not running[name].logic:
            raise InputError(
                f"the plan has several programs for signal '{name}', and SUMO would run only the "
                f"last, '{running[name].program_id}'; give each a file of its own"
            )
    if logics and not any(_changes(k, own[k.attrib["id"]], configuration) for k in logics):
        name = logics[0].attrib["id"]
        raise InputError(
            f"the plan would do nothing: signal '{name}' runs program '{own[name].program_id}' "
            "with that offset already; give it another offset, or phases"
        )
    return with_programs(configuration, plan, folder)
