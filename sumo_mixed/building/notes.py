"""Says what a built model assumes, simplifies and leaves out."""

from collections.abc import Iterator, Mapping, Sequence

from sumo_mixed.building.junctions import Match
from sumo_mixed.building.osm import GUESSED
from sumo_mixed.building.period import Period
from sumo_mixed.building.programs import Timings
from sumo_mixed.building.routes import Route
from sumo_mixed.building.xml import Net
from sumo_mixed.errors import first_few
from sumo_mixed.formats.utdf import Utdf

_MOST_NAMED = 8
_NEVER_CARRIED = (
    "Synchro's lane widths, peak hour factors, lost times and detector layouts are not carried "
    "over. Every lane has a stop-line detector, and arrivals are random."
)


def some_of(names: Sequence[str] | set[str]) -> str:
    return first_few(sorted(names, key=lambda name: (len(name), name)), _MOST_NAMED)


def signal_notes(net: Net, timings: Timings | None, is_osm: bool) -> Iterator[str]:
    signals = {each.getID() for each in net.getTrafficLights()}
    if is_osm and (guessed := {name for name in signals if name.startswith(GUESSED)}):
        yield f"These signals were guessed from others mapped nearby: {', '.join(sorted(guessed))}."
    if (timings or is_osm) and (untimed := signals - (timings.timed if timings else set())):
        yield f"These signals were given no real timing: {', '.join(sorted(untimed))}."
    simplified: Mapping[str, set[str]] = timings.simplified if timings else {}
    yield from (f"At {some_of(names)}, {words}." for words, names in simplified.items())


def demand_note(routes: Sequence[Route], period: Period) -> str:
    total = sum(each.flow_veh_h for each in routes)
    starts = sum(each.flow_veh_h for each in routes if each.starts_inside) / total
    ends = sum(each.flow_veh_h for each in routes if each.ends_inside) / total
    return (
        f"The demand for {period} is {total:,.0f} veh/h. To meet the counts, {starts:.0%} of trips "
        f"start between junctions and {ends:.0%} end there."
    )


def left_out_notes(utdf: Utdf | None, matches: Sequence[Match]) -> Iterator[str]:
    if utdf is not None:
        used = {each.utdf for each in matches}
        for words, nodes in utdf.left_out.items():
            if nodes & used:
                yield f"Not carried over: {words}, at the UTDF nodes {some_of(nodes & used)}."
        yield _NEVER_CARRIED
