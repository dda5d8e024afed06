"""Passes on those of SUMO's warnings that put a result in doubt, in words that name a remedy."""

import re
from collections.abc import Callable

from sumo_mixed.errors import has_warned, warn

_PROGRAM = r"tlLogic '(?P<signal>.*?)', program '(?P<program>.*?)'"
NO_GREEN = "Signal '{signal}' has no green"
"""The start of the toolkit's own warning, which also names the place."""
_MISSING_GREEN = rf"Missing green phase in {_PROGRAM}"
_KINDS = {
    _MISSING_GREEN: "signal '{signal}' never gives one of its links green; add it to a phase",
    rf"Missing yellow phase in {_PROGRAM}": (
        "signal '{signal}' goes from green to red with no yellow; add a yellow phase"
    ),
    rf"Unsafe green phase \d+ in {_PROGRAM}": (
        "signal '{signal}' gives priority green to links that enter the same lane; write 'g' for "
        "those that must yield"
    ),
    r"Program '(?P<program>.*?)' at tlLogic '(?P<signal>.*?)' is incompatible with logic": (
        "signal '{signal}' has greens that wait for each other under the junction's right of way; "
        "rebuild the network with this program"
    ),
    rf"Unused states in {_PROGRAM}": (
        "signal '{signal}' has more states than links; check that its program fits this network"
    ),
    rf"Phase \d+ only loops backs? to itself in {_PROGRAM}": (
        "signal '{signal}' has a phase that it never leaves; check its 'next'"
    ),
    r"At (?:actuated|NEMA) tlLogic '(?P<signal>.*?)'?, .* has no controlling detector": (
        "signal '{signal}' has a phase or link that no detector controls, so its traffic cannot "
        "extend a green; give its lane a detector"
    ),
    r"NEMA tlLogic '(?P<signal>.*?)' is not coordinated but an offset was set": (
        "signal '{signal}' has an offset but is not coordinated; set coordinate-mode"
    ),
    r"Value of tau=\S+ in vehicle type '(?P<type>.*?)' lower than simulation step size": (
        "type '{type}' has a tau below the step, which can cause collisions; shorten the step"
    ),
    r"Value of 'emergencyDecel' .* for vType '(?P<type>.*?)'": (
        "type '{type}' has an emergencyDecel below its other decelerations, which can cause "
        "collisions; raise it"
    ),
    r"Route file should be sorted by departure time, ignoring": (
        "a route file is not sorted by departure, so some of its traffic never runs; sort it"
    ),
    r"Network contains internal links which are ignored": (
        "vehicles jump across junctions, which shortens their trips; remove no-internal-links"
    ),
}
_ANY = re.compile(r"^Warning: (.*(?:tlLogic|vType|vehicle type|sorted|internal links).*)", re.M)


def pass_on(log: str, is_shown: Callable[[str, str], bool]) -> None:
    """One warning for each kind and subject. `is_shown` says whether a signal runs a program."""
    for line in dict.fromkeys(_ANY.findall(log)):
        for pattern, text in _KINDS.items():
            if found := re.match(pattern, line):
                names = found.groupdict()
                if pattern == _MISSING_GREEN and has_warned(NO_GREEN.format(**names)):
                    continue
                if "program" not in names or is_shown(names["signal"], names["program"]):
                    warn(f"SUMO warns that {text.format(**names)}.")
