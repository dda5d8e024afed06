"""From a city's files to a scenario."""

import gzip
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sumo_mixed.building.counted import Count, counts_on
from sumo_mixed.building.demand import WARM_UP_S, vehicle_types, warm_up_before, write_scenario
from sumo_mixed.building.folder import OwnFolder
from sumo_mixed.building.junctions import Match
from sumo_mixed.building.matching import TABLE, Matcher, read_table
from sumo_mixed.building.names import name_approaches
from sumo_mixed.building.notes import demand_note, left_out_notes, signal_notes, some_of
from sumo_mixed.building.osm import osm_network
from sumo_mixed.building.period import HOUR_S, Period, choose_period, stated_period
from sumo_mixed.building.programs import Timings
from sumo_mixed.building.routes import fit_routes
from sumo_mixed.building.utdf_roads import Layout, cut_out
from sumo_mixed.building.xml import read_net
from sumo_mixed.errors import InputError
from sumo_mixed.formats.counts import Bin, Survey, TurningSheet, read_survey
from sumo_mixed.formats.utdf import ROUNDABOUT, Utdf, read_utdf
from sumo_mixed.formats.utdf_timings import csv_content
from sumo_mixed.simulation.humans.populations import BASE_SATURATION_FLOW_VEH_H
from sumo_mixed.simulation.sumo.staging import plain_temporary_folder
from sumo_mixed.simulation.sumo.xml_files import read_xml

NETWORK, NOTES, TIMING = "network.net.xml", "notes.txt", "timing.utdf.csv"
_FILES = ("scenario.sumocfg", NETWORK, "demand.rou.xml", "counts.csv", NOTES)


@dataclass(frozen=True)
class Sources:
    """As `sumo_mixed.build` takes them."""

    network: Path
    counts: Sequence[Path] = ()
    timing: Path | None = None
    junctions: Path | None = None
    box: Sequence[float] | None = None
    signals: Sequence[str] = ()
    period: str | None = None
    hold_out: float = 0.0


@dataclass
class Built:
    """A written scenario, with what its check needs."""

    scenario: Path
    period: Period
    counts: list[Count]
    survey: Survey
    notes: list[str] = field(default_factory=list)


def _kind(path: Path) -> str:
    """By its contents, whatever it is called."""
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                start = packed.read(1 << 16)
    except (OSError, EOFError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', 0) or error}") from None
    if b"OSMHeader" in start[:64]:
        raise InputError(f"{path} is in OpenStreetMap's binary format; convert it to .osm")
    if root := re.search(rb"<(osm|net)[\s>]", start):
        return root[1].decode()
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<"):
        raise InputError(
            f"{path} is neither a .net.xml nor an .osm file; give one of those, or UTDF"
        )
    return "utdf"


def _roads(
    sources: Sources, kind: str, folder: Path, notes: list[str]
) -> tuple[Path, Utdf | None, list[Match]]:
    if sources.box is not None and kind != "osm":
        raise InputError("box cuts an OpenStreetMap file; for UTDF, name the signals")
    if sources.signals and kind != "utdf":
        raise InputError("signals cuts a UTDF file; for OpenStreetMap, give a box")
    # SUMO reads a comma in a file's name as a list.
    copy = Path(shutil.copyfile(sources.network, folder / f"given.{kind}.xml"))
    if kind != "utdf":
        return osm_network(copy, sources.box, folder) if kind == "osm" else copy, None, []
    utdf = read_utdf(sources.network)
    if not utdf.links:
        raise InputError(
            f"{sources.network} has timings but no [Nodes] and [Links], and so no roads; build "
            "from a .net.xml or an .osm file, and give this one as --timing"
        )
    inside = cut_out(utdf, sources.signals) if sources.signals else set(utdf.nodes)
    layout = Layout(utdf, inside)
    if layout.lengthened:
        notes.append("Short entries were lengthened to 200 m, to hold their queues.")
    if circles := [node for node in inside if utdf.nodes[node].kind == ROUNDABOUT]:
        notes.append(
            f"Not carried over: the roundabouts at {some_of(circles)}, now give-way junctions."
        )
    return layout.write(folder), utdf, list(layout.matches())


def find_table(given: Path | None, near: Sequence[Path]) -> Path | None:
    """The table of junctions that was named, or the first that lies in or beside these."""
    places = (folder / TABLE for each in near for folder in (each, each.parent))
    return given or next((each for each in places if each.is_file()), None)


def settle(matcher: Matcher, out: OwnFolder, scratch: Path) -> None:
    """Write the table, unless the user has edited it, and raise an `InputError` for any doubt."""
    matcher.write(scratch / TABLE)
    if not out.is_users(TABLE) and (matcher.matches or matcher.questions):
        out.take(scratch / TABLE)
    if matcher.questions:
        raise InputError(
            f"the files leave this open: {'; '.join(matcher.questions)}. Fill that in in "
            f"{out.path / TABLE}, and run this again"
        )


def _volumes(utdf: Utdf, matches: Sequence[Match], text: str | None) -> Survey:
    """A file's hourly volumes, as if they had been counted. It marks the matches so."""
    begin_s = max(utdf.time_s or 0.0, WARM_UP_S)
    period = stated_period(text) if text else Period(begin_s, begin_s + HOUR_S)
    survey = Survey()
    for match in (each for each in matches if each.utdf):
        hours, own = period.length_s / HOUR_S, utdf.movements[match.utdf]
        if any(each.volume_veh_h for each in own):  # or nobody has entered them
            bins = {each.name: [Bin(*period, each.volume_veh_h * hours)] for each in own}
            match.counts = f"node {match.utdf}"
            survey.sheets.append(TurningSheet(match.counts, "", bins))
    return survey


def all_bins(survey: Survey) -> list[Sequence[Bin]]:
    """Each count's."""
    return [*survey.bins.values(), *(k for sheet in survey.sheets for k in sheet.bins.values())]


def _write_counts(path: Path, counts: Sequence[Count], period: Period) -> Path:
    import pandas as pd

    hours = period.length_s / HOUR_S
    rows = [
        (k.name, k.start, k.end, *period, round(k.flow_veh_h * hours, 2)) for k in counts if k.start
    ]
    pd.DataFrame(rows, columns=["name", "from", "to", "begin_s", "end_s", "count"]).to_csv(
        path, index=False
    )
    return path


def _drivers(utdf: Utdf | None, matches: Sequence[Match]) -> tuple[float, float]:
    """The saturation flow and the share of heavy vehicles, weighted by the file's volumes."""
    own = [k for match in matches if utdf and match.utdf for k in utdf.movements[match.utdf]]
    if not own:
        return BASE_SATURATION_FLOW_VEH_H, 0.0
    values = [(each.ideal_flow_veh_h, each.heavy_share) for each in own]
    flow_veh_h, share = np.average(values, axis=0, weights=[k.volume_veh_h + 1e-6 for k in own])
    return round(float(flow_veh_h), -1), float(share)


def build_scenario(sources: Sources, out: OwnFolder) -> Built:
    """Nothing is written but the table of junctions, unless all of it can be."""
    out.check_unedited([*_FILES, TIMING])
    if not 0 <= sources.hold_out < 1:
        raise InputError(f"hold_out = {sources.hold_out:g}: give a share below 100%, such as 20%")
    survey, notes = read_survey(sources.counts, TABLE), list[str]()
    with plain_temporary_folder() as name:
        scratch, kind = Path(name), _kind(sources.network)
        path, utdf, known = _roads(sources, kind, scratch, notes)
        net, near = read_net(path, sources.network), [*sources.counts, sources.network]
        own = out.path / TABLE if out.is_users(TABLE) else None
        matcher = Matcher(
            net, read_table(find_table(sources.junctions or own, [] if known else near)), known
        )
        if sources.timing:
            matcher.add_timings(utdf := read_utdf(sources.timing))
        matcher.add_sheets(survey.sheets)
        settle(matcher, out, scratch)
        matches = list(matcher.matches.values())
        if is_stated := not all_bins(survey) and utdf is not None:
            assert utdf is not None
            survey.sheets = _volumes(utdf, matches, sources.period).sheets
        if not any(each.vehicles for bins in all_bins(survey) for each in bins):
            where = (
                f"{(sources.timing or sources.network).name} has no volumes"
                if is_stated
                else "there are no counts"
            )
            raise InputError(f"{where}, and so no traffic; give some with --counts")
        period = choose_period(sources.period, all_bins(survey))
        counts, doubts = counts_on(net, survey, matches, period)
        usable = [each for each in counts if each.use == "fitted"]
        for number in np.random.default_rng(1).permutation(len(usable))[
            : round(sources.hold_out * len(usable))
        ]:
            usable[number].use = "held out"
        fitted = [each for each in counts if each.use == "fitted"]
        if not any(each.flow_veh_h for each in fitted) or not (routes := fit_routes(net, fitted)):
            raise InputError(
                " ".join([f"no count for {period} has traffic that can be used.", *doubts])
            )
        timings = Timings(net, utdf, matches, routes) if utdf else None
        if timings and timings.timed:
            timings.write(path, scratch / NETWORK)
            # A retiming writes its plans into this copy.
            (scratch / TIMING).write_bytes(csv_content(sources.timing or sources.network))
        else:
            (scratch / NETWORK).write_bytes(read_xml(path))
        name_approaches(scratch / NETWORK, matches, utdf, survey.sheets, routes)
        types, reached_veh_h = vehicle_types(*_drivers(utdf, matches))
        write_scenario(scratch / NETWORK, types, routes, period)
        warm_up_s = warm_up_before(period).length_s
        notes = [
            demand_note(routes, period),
            f"Cars leave a queue at {reached_veh_h:,.0f} veh/h a lane. "
            + (
                f"To leave the warm-up out of a comparison, set simulation.warm_up_s={warm_up_s:g}."
                if warm_up_s
                else "There is no warm-up, as the counts start at time 0."
            ),
            *doubts,
            *notes,
            *signal_notes(net, timings, kind == "osm"),
            *left_out_notes(utdf, matches),
        ]
        (scratch / NOTES).write_text("".join(f"{each}\n" for each in notes), "utf-8")
        _write_counts(scratch / "counts.csv", counts, period)
        out.take(*(scratch / each for each in _FILES), *scratch.glob(TIMING))
    return Built(out.path / _FILES[0], period, counts, survey, notes)
