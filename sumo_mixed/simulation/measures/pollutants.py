"""Nitrogen oxides and particulate matter, from SUMO's trip records."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Recording
from sumo_mixed.simulation.measures.added import OptionalMeasure
from sumo_mixed.simulation.measures.means import over_trips
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.outputs import TRIPS_FILE

_EMITTED = {"nox_g": "NOx_abs", "pmx_g": "PMx_abs"}


class Pollutants(OptionalMeasure):
    """NOx and particulate matter for each kilometre, by the vehicles' emission classes."""

    def prepare(
        self, configuration: Configuration, setup: Setup, folder: Path
    ) -> Mapping[str, object]:
        if setup.simulation.detail == "none":
            raise InputError('pollutants needs the trip records; set simulation.detail = "trips"')
        self._records = folder / TRIPS_FILE
        return {}

    def columns(self, recording: Recording) -> Mapping[str, float]:
        emitted, trips = {}, recording.trips
        for _, record in ET.iterparse(self._records):
            if record.tag == "tripinfo" and (amounts := record.find("emissions")) is not None:
                trip = record.attrib["id"], float(record.attrib["depart"])
                emitted[trip] = [float(amounts.attrib[key]) / 1000 for key in _EMITTED.values()]
                record.clear()
        keys = zip(trips["vehicle"], trips["depart_s"], strict=True)
        grams = np.array([emitted.get(key, (0.0, 0.0)) for key in keys]).reshape(-1, 2)
        trips[list(_EMITTED)] = grams
        return over_trips(trips, recording.groups, "pollutants")
