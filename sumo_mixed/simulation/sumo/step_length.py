"""A scenario's step: how SUMO integrates it, and how to shorten it under the same drivers."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.configuration import Configuration, read_configuration
from sumo_mixed.simulation.sumo.vehicle_types import read_vehicle_types


def is_ballistic(configuration: Configuration) -> bool:
    """Unless the method is stated, SUMO switches to it for any action step, even an unused one."""
    if "step-method.ballistic" in configuration.given:
        return configuration.flag("step-method.ballistic")
    if "default.action-step-length" in configuration.given:
        return True
    two_steps_s = 2 * configuration.seconds("step-length") - 1e-6  # less is rounded down to one
    for declared in read_vehicle_types(configuration).types.values():
        with contextlib.suppress(ValueError):  # SUMO names that itself
            if float(declared.attributes.get("actionStepLength", 0)) > two_steps_s:
                return True
    return False


def divided_step_s(step_s: float, at_most_s: float) -> float:
    """The longest step within the limit that divides this one, in SUMO's whole milliseconds."""
    step_ms, most_ms = round(1000 * step_s), max(int(1000 * at_most_s + 1e-6), 1)
    return next(ms for ms in range(min(step_ms, most_ms), 0, -1) if step_ms % ms == 0) / 1000


def shortening_words(config: Path, words: Sequence[str], at_most_s: float) -> tuple[str, ...]:
    """More words for SUMO. There are none for a step that is short enough, or that `words` set."""
    configuration, forced = read_configuration(config, words), read_configuration(None, words).given
    step_s = configuration.seconds("step-length")
    if step_s <= at_most_s + 1e-9 or "step-length" in forced:
        return ()
    short_s = divided_step_s(step_s, at_most_s)
    for name, declared in read_vehicle_types(configuration).in_use().items():
        if declared.following_model == "EIDM":
            raise InputError(
                f"SUMO cannot hold the EIDM of the type '{name}' to its decisions every "
                f"{step_s:g} s on the step of {short_s:g} s that the fleet needs; set the "
                f"scenario's own step-length to {short_s:g}"
            )
    options = {
        "step-length": short_s,
        "default.action-step-length": configuration.number("default.action-step-length") or step_s,
        "step-method.ballistic": "true",
    }
    return tuple(f"--{name}={value}" for name, value in options.items() if name not in forced)
