"""Keeps a run's accounts as it goes, and closes them into its tables and figures."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.measures.backlog import Backlog, Due
from sumo_mixed.simulation.measures.columns import people_columns, trip_columns
from sumo_mixed.simulation.measures.footprints import Footprints
from sumo_mixed.simulation.measures.links import links_table
from sumo_mixed.simulation.measures.load import Load
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.measures.nobody import check_warm_up, warn_of_nobody
from sumo_mixed.simulation.measures.people import Rides, occupants, people_table
from sumo_mixed.simulation.measures.trips import (
    Witness,
    discarded_trips,
    recorded_trips,
    trips_table,
)
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.world import World


def _records(path: Path, people: list[ET.Element]) -> Iterator[ET.Element]:
    """Yields the vehicles' records, and adds the people's to `people`."""
    for _, element in ET.iterparse(path):
        if element.tag == "personinfo":
            people.append(element)
        elif element.tag == "tripinfo":
            yield element
            element.clear()


class Accounts:
    """Everything that is measured of a run."""

    def __init__(
        self,
        world: World,
        configuration: Configuration,
        settings: SimulationSettings,
        geometry: dict[str, Any] | None = None,
        footprints: Footprints | None = None,
    ) -> None:
        self._geometry, self._footprints = geometry, footprints
        self._world, self._occupancy = world, settings.occupancy
        self._warm_up_s = settings.warm_up_s
        self._meter = Meter(world, settings)
        self._load = Load(world, settings)
        self._max_depart_delay_s = configuration.seconds("max-depart-delay")
        self._backlog = Backlog(world.sumo)
        self._may_discard = world.has_conflicts or self._max_depart_delay_s >= 0

    def measure(self) -> None:
        """Account for the step that has just ended."""
        self._meter.measure()
        self._load.passages.observe(self._meter.loss_s)
        if self._may_discard:
            self._backlog.observe(self._world.now_s - self._world.step_s)
        if self._footprints is not None:
            self._footprints.observe()

    def lost_s(self) -> Floats:
        """By id: the time that each vehicle has lost on the road so far."""
        return self._meter.loss_s

    def question_sumo(self) -> None:
        """Ask what only a running SUMO can tell. It writes its records as it closes."""
        world, sumo = self._world, self._world.sumo
        self._incidents = {
            "collisions": int(sumo.simulation.getParameter("", "stats.safety.collisions")),
            "red_light_runs": world.observer.routes.red_light_runs,
            "teleports": int(sumo.simulation.getParameter("", "stats.teleports.total")),
            "signal_violations": world.signals.violations,
        }
        self._seen = Witness(
            world.now_s,
            world.step_s,
            self._world.is_ballistic,
            self._max_depart_delay_s,
            world.tracks.ids_of,
            world.observer.limits.hidden_loss_s,
            self._meter.loss_s,
            sumo.simulation.getPendingVehicles(),
            self._backlog.discarded,
            world.tracks.kinds.read_all(),
            sumo.calibrator.getIDList(),
        )

    def question_routes(self, listed: Sequence[Due]) -> None:
        """The same for the demand that did not get through. `listed` is any census."""
        world, limit_s = self._world, self._max_depart_delay_s
        gone = self._backlog.discarded
        dropped = [due for due, left_s in gone if 0 <= limit_s < left_s - due.due_s - 1e-6]
        seen = {*world.tracks.ids_of, *self._backlog.waiting, *(due.name for due, _ in gone)}
        dropped += [due for due, _ in self._dropped_at_once(seen, listed)]
        self._load.question_sumo(self._meter.loss_s, dropped)

    def close(self, records: Path, listed: Sequence[Due]) -> tuple[dict[str, float], Recording]:
        """From SUMO's trip records. `listed` is the census, where one was taken."""
        world, seen, persons = self._world, self._seen, list[ET.Element]()
        found = [*recorded_trips(_records(records, persons), seen), *discarded_trips(seen)]
        unseen = self._dropped_at_once({trip.vehicle for trip in found}, listed)
        found += discarded_trips(replace(seen, discarded=unseen))
        trips = trips_table(found, seen, world.assignment, world.counts_from_s)
        rides = Rides(found if persons else (), world.observer.stops.losses)
        people = people_table(persons, rides, world.walkers.longest_wait_s, world.counts_from_s)
        if self._warm_up_s:
            check_warm_up(trips, people, self._warm_up_s, world.counts_from_s)
        warn_of_nobody(trips, people, world.assignment)
        aboard = world.tracks.people_aboard
        trips["occupants"] = np.array(occupants(trips, rides.carriers, aboard, self._occupancy))
        # By emission class, since one brief trip may use nothing whatever its engine.
        powertrain = np.array([seen.kind(name).powertrain for name in trips["type"].tolist()], int)
        burners, electric = (
            set(powertrain[trips[use].to_numpy() != 0].tolist())
            for use in ("fuel_g", "electricity_wh")
        )
        masks = (np.isin(powertrain, list(users)) for users in (burners, electric))
        metrics = trip_columns(trips, *masks) | people_columns(trips, people)
        signals = pd.DataFrame(world.signals.log, columns=["time_s", "junction", "state", "stage"])
        junctions = self._meter.junctions(world.signals.junctions, burners)
        load, approaches, junctions = self._load.close(found, trips, junctions)
        recording = Recording(trips, signals, junctions, people=people, approaches=approaches)
        recording.links = links_table(world.lanes, self._meter.lane_use)
        recording.geometry, recording.passages = self._geometry, self._load.passages_table()
        recording.walkers = self._footprints.table() if self._footprints else None
        return metrics | self._incidents | self._meter.columns(burners) | load, recording

    def _dropped_at_once(self, known: set[str], listed: Sequence[Due]) -> list[tuple[Due, float]]:
        """Those that were too late at their first try, and so were never seen waiting."""
        world = self._world
        tries = (
            (due, world.now_s - (world.now_s - due.due_s + 1e-6) // world.step_s * world.step_s)
            for due in listed
            if due.name not in known and not self._seen.is_added(due.name)
        )
        limit_s = self._max_depart_delay_s
        return [(d, s) for d, s in tries if 0 <= limit_s < s - d.due_s - 1e-6 and s < world.now_s]
