"""Chooses the period of a survey to model, and gives each count as an hourly flow."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.formats.counts import Bin, clock_times_s

HOUR_S, _DAY_S = 3600.0, 86400.0
_PEAKS = {"am": "05:00-10:00", "pm": "14:00-20:00"}


class Period(NamedTuple):
    """In seconds of the day."""

    begin_s: float
    end_s: float

    def __str__(self) -> str:
        return "-".join(f"{each // 3600:02.0f}:{each % 3600 // 60:02.0f}" for each in self)

    @property
    def length_s(self) -> float:
        return self.end_s - self.begin_s

    def overlap_s(self, other: "Bin | Period") -> float:
        return max(min(self.end_s, other.end_s) - max(self.begin_s, other.begin_s), 0.0)

    def flow_veh_h(self, bins: Sequence[Bin]) -> float | None:
        """Over as much of the period as was counted; None if none of it was."""
        if not (counted_s := sum(map(self.overlap_s, bins))):
            return None
        shares = (self.overlap_s(k) / (k.end_s - k.begin_s) * k.vehicles for k in bins)
        return HOUR_S * sum(shares) / counted_s


def stated_period(text: str) -> Period:
    """From such as "17:00-18:00"."""
    if text.strip().lower() in _PEAKS:
        raise InputError(f"period '{text}': only counts show a peak hour; write it as 17:00-18:00")
    times_s = clock_times_s(text)
    if len(times_s) != 2 or not times_s[0] < times_s[1] <= _DAY_S:
        raise InputError(f"period '{text}': write it as 17:00-18:00 within one day, or AM or PM")
    return Period(*times_s)


def choose_period(
    text: str | None, counts: Collection[Sequence[Bin]], within: Period | None = None
) -> Period:
    """As stated, or the peak hour of the day, of AM or of PM; or all of a shorter count."""
    hours_of_peak = _PEAKS.get((text or "").strip().lower())
    half = stated_period(hours_of_peak) if hours_of_peak else None
    every = {Period(each.begin_s, each.end_s) for bins in counts for each in bins}
    counted = Period(min(k.begin_s for k in every), max(k.end_s for k in every))
    asked = stated_period(text) if text and not half else None
    for limit in filter(None, (asked, half, within)):
        if not (every := {each for each in every if limit.overlap_s(each)}):
            what = "the scenario runs" if limit is within else "the period is"
            raise InputError(f"the counts are for {counted}, but {what} {limit}")
    if asked:
        return asked
    span = Period(min(k.begin_s for k in every), max(k.end_s for k in every))
    if within:
        span = Period(max(span.begin_s, within.begin_s), min(span.end_s, within.end_s))
    hours = [Period(at_s, at_s + HOUR_S) for at_s in sorted({each.begin_s for each in every})]
    if not (hours := [each for each in hours if span.overlap_s(each) == HOUR_S]):
        return span

    def merit(hour: Period) -> tuple[float, float]:
        """The hour that most counts cover, and then the busiest."""
        covered_s = sum(hour.overlap_s(each) for bins in counts for each in bins)
        return covered_s, sum(hour.flow_veh_h(bins) or 0.0 for bins in counts)

    return max(hours, key=merit)
