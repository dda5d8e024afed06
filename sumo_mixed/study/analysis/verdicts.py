"""The rule that sets our interval beside a published figure."""

import math
from typing import NamedTuple

CHANGE_TOLERANCE = 0.25
CHANGE_FLOOR_PCT = 1.0
VALUE_TOLERANCE = 0.10
SAME_DIRECTION_FACTOR = 3.0

REPRODUCED, SAME_DIRECTION, CALIBRATED = "reproduced", "same direction", "calibrated"
INCONCLUSIVE, NOT_REPRODUCED = "inconclusive", "not reproduced"
UNCONFIRMED = "source unconfirmed"
VERDICTS = (REPRODUCED, SAME_DIRECTION, CALIBRATED, INCONCLUSIVE, NOT_REPRODUCED, UNCONFIRMED)
RULE = (
    "A verdict needs our whole 95% interval. A change is reproduced if the interval lies within a "
    "quarter of the paper's figure, or within 1 percentage point of it; it has the same direction "
    "if the interval lies between a third of the figure and three times it. A value is reproduced "
    "within 10%, and a bound, an order or a trend if the interval is on the paper's side. A claim "
    "is not reproduced if the interval lies wholly outside all that, and inconclusive if it "
    "straddles an edge or rests on one random seed. A figure to which something of ours was "
    "fitted is calibrated at best, and one that we could not find at its source gets no verdict. "
    "An order goes by the paired difference, and so does a tie, whose interval is stretched to "
    "zero."
)


class Span(NamedTuple):
    """A closed interval."""

    low: float
    high: float

    def holds(self, other: "Span") -> bool:
        """Whether all of `other` is inside."""
        return self.low <= other.low and other.high <= self.high

    def meets(self, other: "Span") -> bool:
        """Whether any of `other` is inside."""
        return self.low <= other.high and other.low <= self.high


Regions = dict[str, Span]
"""Where our interval must lie for each favourable verdict, the best first."""


def around(middle: float, half_width: float) -> Span:
    """An unknown width could be any."""
    reach = math.inf if math.isnan(half_width) else half_width
    return Span(middle - reach, middle + reach)


def near_value(paper: float) -> Regions:
    """For a figure in its own unit."""
    return {REPRODUCED: around(paper, VALUE_TOLERANCE * abs(paper))}


def near_change(paper_pct: float) -> Regions:
    """Neither region holds zero, unless the figure is itself within a point of it."""
    tolerance = max(CHANGE_TOLERANCE * abs(paper_pct), CHANGE_FLOOR_PCT)
    regions = {REPRODUCED: around(paper_pct, tolerance)}
    if paper_pct:
        ends = paper_pct / SAME_DIRECTION_FACTOR, paper_pct * SAME_DIRECTION_FACTOR
        regions[SAME_DIRECTION] = Span(*sorted(ends))
    return regions


def up_to(bound: float) -> Regions:
    """For an upper bound."""
    return {REPRODUCED: Span(-math.inf, bound)}


def signed(is_negative: bool) -> Regions:
    """For an order or a trend. No difference at all does not show one."""
    least = math.ulp(0.0)
    return {REPRODUCED: Span(-math.inf, -least) if is_negative else Span(least, math.inf)}


def verdict(regions: Regions, ours: Span, is_calibrated: bool = False) -> str:
    """Apply `RULE`."""
    if not any(region.meets(ours) for region in regions.values()):
        return NOT_REPRODUCED
    if is_calibrated:
        return CALIBRATED
    return next((name for name, region in regions.items() if region.holds(ours)), INCONCLUSIVE)
