"""Sorts SUMO's options by what a run does with the user's value."""

import enum
import re

from sumo_mixed.simulation.sumo.template import Option


class Treatment(enum.Enum):
    """What becomes of an option that the user sets."""

    KEPT = enum.auto()
    KEPT_IN_GUI = enum.auto()
    """Passed to sumo-gui only. It changes no result."""
    REDIRECTED = enum.auto()
    """An output, or a detail of one. It is written only if the user's own words ask for it."""
    OVERRIDDEN = enum.auto()
    """The run has its own value, which is SUMO's default unless `launch` gives another."""
    REFUSED = enum.auto()
    """An error if it is switched on."""


REFUSALS = {
    **dict.fromkeys(
        ("mesosim", "meso-ltm"),
        "the mesoscopic model is not supported: it has none of the lanes, gaps and accelerations"
        " that the methods and measures need",
    ),
    **dict.fromkeys(
        ("save-configuration", "save-template", "save-schema", "help", "version"),
        "with it SUMO runs no simulation",
    ),
    "configuration-file": "a run has one configuration, which is its network's",
}
XML_INPUTS = ("net-file", "additional-files", "route-files", "weight-files", "load-state")
"""Their files can name further files, to read or to write."""
_OTHER_INPUTS = (
    "astar.all-distances", "astar.landmark-distances", "device.fcd-replay.files",
    "device.ssm.filter-edges.input-file", "phemlight-path",
)  # fmt: skip
_BY_NAME = {
    Treatment.KEPT: r"weight-attribute|junction-taz|load-state\.(offset|remove-vehicles)"
    r"|thread-rngs|no-warnings|aggregate-warnings",
    Treatment.OVERRIDDEN: r"seed|random|remote-port|num-clients|xml-validation(\.net|\.routes)?"
    # The form of the trips' file, and which vehicles are in it.
    r"|output-(prefix|suffix)|output\.(format|compression|column-header|column-separator)"
    r"|precision(\.geo)?|human-readable-time|write-(license|metadata)|emissions\.volumetric-fuel"
    r"|tripinfo-output(\.write-(unfinished|undeparted))?|personinfo-output"
    r"|device\.(tripinfo|emissions)\.(probability|explicit|deterministic|begin|period)"
    # The form of SUMO's messages, which are read for errors.
    r"|verbose|print-options|language|log\.(timestamps|processid)|no-step-log|step-log\.period"
    r"|duration-log\.(disable|statistics)|save-commented|save-configuration\.relative"
    r"|game(\.mode)?|demo|gui-testing(-debug)?",
    Treatment.REDIRECTED: r"([\w.-]+[-.]output|netstate-dump|save-state)(\.[\w.-]+)?"
    r"|(message-|error-)?log|device\.(ssm|toc)\.file|pedestrian\.jupedsim\.(wkt(\.geo)?|py)",
    Treatment.KEPT_IN_GUI: r"gui-settings-file|edgedata-files|alternative-net-file|selection-file"
    r"|quit-on-end|start|delay|breakpoints|disable-textures|registry-viewport|window-(size|pos)"
    r"|tracker-interval",
}
_MODEL_SECTIONS = (
    "time", "processing", "routing", "emissions", "communication", "battery", "mesoscopic",
    "example_device", "ssm_device", "toc_device", "driver_state_device", "bluelight_device",
    "fcd_device", "elechybrid_device", "taxi_device", "glosa_device", "vehroutes_device",
    "friction_device", "fcd_replay_device",
)  # fmt: skip


def treatment(option: Option) -> Treatment | None:
    """None for an option that no rule covers."""
    if option.name in REFUSALS:
        return Treatment.REFUSED
    if option.name in XML_INPUTS or option.name in _OTHER_INPUTS:
        return Treatment.KEPT
    for result, pattern in _BY_NAME.items():
        if re.fullmatch(pattern, option.name):
            return result
    # A model's parameter is harmless. One that names a file has to be sorted by name, above.
    names_a_file = option.kind == "FILE" or re.search(r"\b(files?|path|dir|port)$", option.name)
    return Treatment.KEPT if option.section in _MODEL_SECTIONS and not names_a_file else None
