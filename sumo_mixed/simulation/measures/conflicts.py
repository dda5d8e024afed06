"""Surrogate safety measures, from SUMO's SSM device."""

import math
import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.scenario import Recording
from sumo_mixed.settings import Positive, Settings
from sumo_mixed.simulation.measures.added import OptionalMeasure
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.scenario_files import ScenarioFiles

_FILE = "sumo-mixed-conflicts.xml"


class ConflictsSettings(Settings):
    """The thresholds. The defaults are SUMO's own."""

    ttc_s: Positive = 3.0
    """An encounter counts if its time to collision falls below this."""
    drac_m_s2: Positive = 3.0
    """It counts if the deceleration rate to avoid a crash rises above this."""
    pet_s: Positive = 2.0
    """It counts if the post-encroachment time between crossing paths is below this."""
    range_m: Positive = 50.0
    """Vehicles that are further apart have no encounter."""


class Conflicts(OptionalMeasure):
    """Counts near misses by time to collision, braking needed and post-encroachment time."""

    def __init__(self, settings: ConflictsSettings) -> None:
        self._settings = settings

    def prepare(
        self, configuration: Configuration, setup: Setup, folder: Path
    ) -> Mapping[str, object]:
        is_given = any(name.startswith("device.ssm.") for name in configuration.given)
        if is_given or ScenarioFiles(configuration).has(rb"(has|device)\.ssm\."):
            raise InputError(
                "conflicts sets SUMO's SSM device up itself, and the scenario or its sumo_options "
                "do too; remove their device.ssm and has.ssm.device, or leave conflicts out"
            )
        own, self._file = self._settings, folder / _FILE
        options = {
            "probability": 1,
            "deterministic": True,  # a draw would move the other devices to other vehicles
            "measures": "TTC DRAC PET",
            "thresholds": f"{own.ttc_s} {own.drac_m_s2} {own.pet_s}",
            "range": own.range_m,
            "file": _FILE,
        }
        return {f"device.ssm.{key}": value for key, value in options.items()}

    def columns(self, recording: Recording) -> Mapping[str, float]:
        """SUMO may log an encounter for each of its two vehicles, and it counts once."""
        own = self._settings
        tests: dict[str, Callable[[float], bool]] = {
            "minTTC": lambda value: value < own.ttc_s,
            "maxDRAC": lambda value: value > own.drac_m_s2,
            "PET": lambda value: value < own.pet_s,
        }
        spans_s: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
        for _, conflict in ET.iterparse(self._file) if self._file.exists() else ():
            if conflict.tag != "conflict":
                continue
            pair = sorted(conflict.attrib[key] for key in ("ego", "foe"))
            span_s = float(conflict.attrib["begin"]), float(conflict.attrib["end"])
            for each in conflict:
                value = each.get("value", "NA")
                if each.tag in tests and value != "NA" and tests[each.tag](float(value)):
                    spans_s[each.tag, *pair].append(span_s)
            conflict.clear()
        counts = dict.fromkeys(tests, 0)
        for (tag, *_), spans in spans_s.items():
            until_s = -math.inf
            for begin_s, end_s in sorted(spans):
                counts[tag], until_s = counts[tag] + (begin_s > until_s), max(until_s, end_s)
        names = "ssm_ttc_conflicts", "ssm_drac_conflicts", "ssm_pet_conflicts"
        return dict(zip(names, counts.values(), strict=True))
