"""Finds those of `simulation.sumo_options` that a run drops, or that its scenario cannot feel."""

import re
from collections.abc import Iterator, Mapping

from sumo_mixed.simulation.sumo.configuration import WORDS, Configuration
from sumo_mixed.simulation.sumo.outputs import asked_outputs
from sumo_mixed.simulation.sumo.rules import Treatment, treatment
from sumo_mixed.simulation.sumo.scenario_files import ScenarioFiles
from sumo_mixed.simulation.sumo.staging import NOWHERE
from sumo_mixed.simulation.sumo.template import Option, option_named

_OF_TYPES = {
    "default.carfollowmodel": "carFollowModel",
    "default.speeddev": "speedDev",
    "default.emergencydecel": "emergencyDecel",
    "default.action-step-length": "actionStepLength",
}
_OF_VEHICLES = {"default.departspeed": "departSpeed", "default.departlane": "departLane"}
_NEEDS = {
    r"pedestrian\..*|persontrip\..*": (rb"<(person|container)", "has no people"),
    r"tls\..*": (rb"<tlLogic", "has no signals"),
    r"railsignal.*": (rb"rail_signal", "has no rail signals"),
    r"lanechange\..*": (rb"""\sindex\s*=\s*["']1|<neigh""", "has no lane to change to"),
}
_FITTED_ON_REQUEST = re.compile(r"device\.(glosa|driverstate|toc|bluelight|friction|taxi)\.")
_RECORDING_DEVICES = {
    "device.ssm.": "device.ssm.file",
    "device.fcd.": "fcd-output",
    "device.vehroute.": "vehroute-output",
}
_FITTING = ("probability", "explicit")


def _unfelt(option: Option, scenario: ScenarioFiles, options: Mapping[str, object]) -> str:
    name, vehicles = option.name, "vehicle|trip|flow"
    if option.section == "mesoscopic":
        return "it is for the mesoscopic model; remove it"
    for prefix, output in _RECORDING_DEVICES.items():
        if name.startswith(prefix) and options.get(output, NOWHERE) == NOWHERE:
            return f"no file is kept of that device; give a stored run --{output}"
    if (attribute := _OF_TYPES.get(name)) and scenario.all_state("vType", attribute):
        is_typed = scenario.all_state(vehicles, "type") and not scenario.has(rb"""["']DEFAULT_""")
        return f"every vehicle's type states its own {attribute}; change it there" * is_typed
    if (attribute := _OF_VEHICLES.get(name)) and scenario.all_state(vehicles, attribute):
        return f"every vehicle states its own {attribute}; change it there"
    if device := _FITTED_ON_REQUEST.match(name):
        is_fitted = any(device[0] + key in options for key in _FITTING)
        if not (is_fitted or scenario.has(rf"has\.{device[1]}\.|{device[0]}probability".encode())):
            return f"no vehicle has that device; add --{device[0]}probability"
    for pattern, (clue, lack) in _NEEDS.items():
        if re.fullmatch(pattern, name) and not scenario.has(clue):
            return f"the scenario {lack}; remove it"
    return ""


def idle_options(
    configuration: Configuration, options: Mapping[str, object], gui: bool, is_stored: bool
) -> Iterator[str]:
    """A warning for each. `options` are those that SUMO gets."""
    scenario = ScenarioFiles(configuration)
    for name, given in configuration.given.items():
        if given.origin != WORDS:
            continue
        option = option_named(name)
        rule, reason = treatment(option), ""
        if rule is Treatment.KEPT:
            reason = _unfelt(option, scenario, options)
        elif name in asked_outputs(configuration):
            reason = "" if is_stored else "only a run that is stored keeps SUMO's outputs"
        elif name == "personinfo-output":
            reason = "people are among the trips; ask for --tripinfo-output"
        elif rule is Treatment.KEPT_IN_GUI and not gui:
            reason = "it is for the window; add --gui"
        elif rule is Treatment.OVERRIDDEN:
            is_same = str(options.get(name, option.default)).lower() == given.text.lower()
            is_same = is_same and name != "seed"  # or only one seed would say so
            reason = "" if is_same else "every run sets that itself; remove it"
        if reason:
            yield f"--{name} in {WORDS} has no effect, because {reason}."
