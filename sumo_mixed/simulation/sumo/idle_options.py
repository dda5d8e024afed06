"""Finds those of `simulation.sumo_options` that a run drops, or that its scenario cannot feel."""

import functools
import re
from collections.abc import Iterator, Mapping

from sumo_mixed.simulation.sumo.configuration import WORDS, Configuration
from sumo_mixed.simulation.sumo.rules import Treatment, treatment
from sumo_mixed.simulation.sumo.template import Option, option_named
from sumo_mixed.simulation.sumo.xml_files import read_xml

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
_RECORDING_DEVICE = re.compile(r"device\.(ssm|fcd|vehroute)\.")
_FITTED_ON_REQUEST = re.compile(r"device\.(glosa|driverstate|toc|bluelight|friction|taxi)\.")
_FITTING = ("probability", "explicit")
_OUTPUT = "a run keeps none of SUMO's outputs; run plain sumo for them"


class _Scenario:
    """Searches the scenario's files, which can be too large to parse."""

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration

    @functools.cached_property
    def _text(self) -> bytes:
        files = self._configuration.input_files()
        return b"\n".join(read_xml(path) for path in files if path != self._configuration.file)

    def has(self, pattern: bytes) -> bool:
        return re.search(pattern, self._text) is not None

    def all_state(self, tags: str, attribute: str) -> bool:
        stated = rf"[^>]*\s{attribute}\s*="
        return not self.has(rf"<(?:{tags})(?=\s)(?!{stated})".encode())


def _unfelt(option: Option, scenario: _Scenario, options: Mapping[str, object]) -> str:
    name, vehicles = option.name, "vehicle|trip|flow"
    if option.section == "mesoscopic":
        return "it is for the mesoscopic model; remove it"
    if _RECORDING_DEVICE.match(name):
        return _OUTPUT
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
    configuration: Configuration, options: Mapping[str, object], gui: bool
) -> Iterator[str]:
    """A warning for each. `options` are those that SUMO gets."""
    scenario = _Scenario(configuration)
    for name, given in configuration.given.items():
        if given.origin != WORDS:
            continue
        option = option_named(name)
        rule, reason = treatment(option), ""
        if rule is Treatment.KEPT:
            reason = _unfelt(option, scenario, options)
        elif rule is Treatment.REDIRECTED or name.endswith("info-output"):
            reason = _OUTPUT
        elif rule is Treatment.KEPT_IN_GUI and not gui:
            reason = "it is for the window; add --gui"
        elif rule is Treatment.OVERRIDDEN:
            is_same = str(options.get(name, option.default)).lower() == given.text.lower()
            is_same = is_same and name != "seed"  # or only one seed would say so
            reason = "" if is_same else "every run sets that itself; remove it"
        if reason:
            yield f"--{name} in {WORDS} has no effect, because {reason}."
