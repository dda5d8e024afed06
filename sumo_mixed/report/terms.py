"""The terms that a report defines where it first uses them. They are the manual's glossary too."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sumo_mixed.columns import OF_ROADS


class Term(NamedTuple):
    """`pattern` finds it in a page's text, where its name alone would not."""

    name: str
    meaning: str
    pattern: str = ""

    def is_in(self, text: str) -> bool:
        """Whatever the letter case."""
        return bool(re.search(rf"\b(?:{self.pattern or re.escape(self.name)})", text, re.I))


TERMS = (
    Term("CAV", "A connected automated vehicle. A controller can command its speed."),
    Term("Penetration", "The share of cars that are CAVs, from 0 to 1."),
    Term(
        "ACC",
        "Adaptive cruise control, which follows the vehicle ahead by on-board sensors.",
        r"ACC\b",
    ),
    Term(
        "CACC",
        "Cooperative adaptive cruise control, which also hears the CAV ahead by radio, and "
        "so can follow it more closely.",
    ),
    Term("Fleet", "The way in which CAVs follow while no controller commands them."),
    Term("Baseline", "The method or condition that the others are compared with."),
    Term(
        "Seed",
        "One random draw of the traffic. Every method meets the same vehicles in a seed, "
        "so a change is worked out seed by seed, or paired.",
    ),
    Term(
        "Interval",
        "The figure after ±. The true mean is within that distance, with 95% "
        "confidence. After a change in percent, it is in percentage points.",
        "interval",
    ),
    Term(
        "Tie", "A difference that is smaller than its interval, and so may be chance.", r"tied?\b"
    ),
    Term(
        "Delay",
        "The time that a vehicle takes beyond driving at its own desired speed, with any "
        "wait to enter the network. A planned stop is no delay.",
    ),
    Term(
        "Fuel (g/km)",
        "Fuel by SUMO's version of HBEFA, the Handbook Emission Factors for Road Transport.",
        r"fuel \(g/km|HBEFA",
    ),
    Term(
        "Waiting time",
        "The time that a vehicle stands, or waits to enter. One that crawls is not waiting.",
    ),
    Term("Longest wait", "The most time that any one vehicle stood before one signal."),
    Term(
        "Zone",
        "The road before and after a signal's stop line, over which its own figures are taken.",
        "zone fuel",
    ),
    Term("V/C", "Volume over capacity. Above 1, more vehicles come than can be served."),
    Term(
        "Headroom", "How much more traffic the network carries before its delay is back at today's."
    ),
    Term("Control delay", "The part of a vehicle's delay that a signal causes."),
    Term(
        "Level of service (LOS)",
        "The Highway Capacity Manual's grade of control delay, from A to "
        "F, with limits at 10, 20, 35, 55 and 80 s.",
        r"LOS\b|level of service",
    ),
    Term(
        "Approach",
        "A road that leads to a signal's stop line, in one direction.",
        r"approach(es)?\b(?! to| delay| it)",
    ),
    Term(
        "Lane group",
        "An approach's lanes that serve the same turns, by direction and turn. NBL is the "
        "northbound left, and NBTR the northbound through and right.",
    ),
    Term("Split", "A phase's share of the cycle: its green, its yellow and its red.", r"split\b"),
    Term(
        "95% queue",
        "How far back the queue reached, in all but the worst 5% of cycles.",
        "95(%|th-percentile) queue",
    ),
    Term(
        "Stage", "A set of movements that have green together, which is a phase in American usage."
    ),
    Term(
        "Incidents",
        "Collisions, red-light runs, signal violations, teleports and failed solves, "
        "added up over the seeds.",
    ),
    Term("Teleport", "SUMO's removal of a vehicle from a gridlock or a collision."),
    Term(
        "Signal violation",
        "A signal state that breaks the program's own yellow, clearance or minimum green.",
    ),
    Term(
        "Commands overruled",
        "The share of a method's speed commands that the safety guard or "
        "SUMO cut for safety. If it is high, they did that part of the driving.",
        "overruled",
    ),
    Term(
        "TTC conflict", "An episode in which the time to collision with the vehicle ahead is short."
    ),
    Term(
        "Free cruise",
        "The same vehicles with no signal and nothing in their way, which is a bound on any gain.",
    ),
)


class Definitions:
    """Hands each term out once."""

    def __init__(self, road: str, metrics: Iterable[str]) -> None:
        shown = set(metrics)
        own = [
            Term(each.title, f"{each.meaning[0].upper()}{each.meaning[1:]}.")
            for each in OF_ROADS
            if each.needs == road and each.name in shown
        ]
        self._left = [*TERMS, *own]

    def first_used_in(self, *texts: str) -> list[Term]:
        """Those in these texts that no earlier call has returned."""
        text = "\n".join(texts)
        used = [term for term in self._left if term.is_in(text)]
        self._left = [term for term in self._left if term not in used]
        return used
