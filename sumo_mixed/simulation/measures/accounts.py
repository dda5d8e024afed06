"""Accounts for every vehicle and person that was due, from SUMO's trip records."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sumo_mixed.columns import SIGNALS
from sumo_mixed.simulation.measures.backlog import Backlog, Due
from sumo_mixed.simulation.measures.means import people_columns, trip_columns, trip_groups
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.measures.meter import Meter
from sumo_mixed.simulation.measures.nobody import check_warm_up, warn_of_nobody
from sumo_mixed.simulation.measures.people import Rides, occupants, people_table
from sumo_mixed.simulation.measures.period import demand_period, throughput_veh_h
from sumo_mixed.simulation.measures.trips import (
    Observations,
    discarded_trips,
    recorded_trips,
    stranded_trips,
    trips_table,
)
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.world import World


def _records(path: Path, people: list[ET.Element]) -> Iterator[ET.Element]:
    """Yields the vehicles' records, and adds the people's to `people`."""
    for _, element in ET.iterparse(path):
        if element.tag == "personinfo":
            people.append(element)
        elif element.tag == "tripinfo":
            yield element
            element.clear()


class Accounts(Measure):
    """The tables of trips, people and signals, and the columns that follow from them."""

    def __init__(
        self,
        world: World,
        settings: SimulationSettings,
        records: Path,
        listed: Sequence[Due],
        stranded: Sequence[Due],
        meter: Meter | None,
    ) -> None:
        """`listed` is the census, where one was taken. SUMO knows nothing of the `stranded`."""
        self._world, self._settings, self._records = world, settings, records
        self._listed, self._stranded, self._meter = listed, stranded, meter
        self._from_s = world.now_s + settings.warm_up_s
        self._max_depart_delay_s = world.configuration.seconds("max-depart-delay")
        self._backlog = Backlog(world.sumo)
        self._may_discard = world.has_conflicts or self._max_depart_delay_s >= 0

    def observe(self, step: Step) -> None:
        if self._may_discard:
            self._backlog.observe(self._world.now_s - self._world.step_s)

    def finish(self) -> None:
        world, sumo = self._world, self._world.sumo
        self._seen = Observations(
            world.now_s,
            world.step_s,
            world.is_ballistic,
            self._max_depart_delay_s,
            world.register.ids_of,
            world.hidden_loss_s,
            self._meter.loss_s if self._meter else np.zeros(0),
            sumo.simulation.getPendingVehicles(),
            self._backlog.discarded,
            world.register.kinds.read_all(),
            sumo.calibrator.getIDList(),
        )

    def dropped(self) -> list[Due]:
        """Once finished: those that waited to enter for too long."""
        gone, limit_s = self._backlog.discarded, self._max_depart_delay_s
        dropped = [due for due, left_s in gone if 0 <= limit_s < left_s - due.due_s - 1e-6]
        seen = {
            *self._world.register.ids_of,
            *self._backlog.waiting,
            *(due.name for due, _ in gone),
        }
        return dropped + [due for due, _ in self._dropped_at_once(seen)]

    def close(self, outcome: Outcome) -> None:
        world, seen, persons = self._world, self._seen, list[ET.Element]()
        found = [*recorded_trips(_records(self._records, persons), seen), *discarded_trips(seen)]
        unseen = self._dropped_at_once({trip.vehicle for trip in found})
        found += discarded_trips(replace(seen, discarded=unseen))
        found += stranded_trips(
            self._stranded, world.now_s, world.configuration.seconds("end") >= 0
        )
        trips = trips_table(found, seen, world.assignment, world.counts_from_s)
        rides = Rides(found if persons else (), world.stop_losses)
        people = people_table(persons, rides, world.walkers.longest_wait_s, world.counts_from_s)
        if warm_up_s := self._settings.warm_up_s:
            check_warm_up(trips, people, warm_up_s, world.counts_from_s)
        warn_of_nobody(trips, people, world.assignment)
        aboard, occupancy = world.register.people_aboard, self._settings.occupancy
        trips["occupants"] = np.array(occupants(trips, rides.carriers, aboard, occupancy))
        # By emission class, since one brief trip may use nothing whatever its engine.
        powertrain = np.array([seen.kind(name).powertrain for name in trips["type"].tolist()], int)
        burners, electric = (
            set(powertrain[trips[use].to_numpy() != 0].tolist())
            for use in ("fuel_g", "electricity_wh")
        )
        groups = trip_groups(trips, *(np.isin(powertrain, list(k)) for k in (burners, electric)))
        self.found, self.period = found, demand_period(trips, self._from_s, world.now_s)
        if self._meter is not None:
            self._meter.burners = burners
        outcome.metrics |= trip_columns(trips, groups) | people_columns(trips, people)
        outcome.metrics["throughput_veh_h"] = throughput_veh_h(trips, self.period)
        recording = outcome.recording
        recording.trips, recording.people, recording.groups = trips, people, groups
        recording.signals = pd.DataFrame(world.signals.log, columns=list(SIGNALS.kinds))

    def _dropped_at_once(self, known: set[str]) -> list[tuple[Due, float]]:
        """Those that were too late at their first try, and so were never seen waiting."""
        world = self._world
        tries = (
            (due, world.now_s - (world.now_s - due.due_s + 1e-6) // world.step_s * world.step_s)
            for due in self._listed
            if due.name not in known and not self._seen.is_added(due.name)
        )
        limit_s = self._max_depart_delay_s
        return [(d, s) for d, s in tries if 0 <= limit_s < s - d.due_s - 1e-6 and s < world.now_s]
