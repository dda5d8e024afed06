"""Keeps the outputs that the user asks of SUMO in `simulation.sumo_options`.

Those that a scenario's own files name are not written: they would cost every run their time.
"""

import gzip
import re
import shutil
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

from sumo_mixed.columns import GEOMETRY_FILE, LOG_FILE, RECORD_FILE, TABLES
from sumo_mixed.errors import warn
from sumo_mixed.simulation.sumo.configuration import WORDS, Configuration
from sumo_mixed.simulation.sumo.rules import Treatment, treatment
from sumo_mixed.simulation.sumo.staging import NOWHERE, Stage, plain_name
from sumo_mixed.simulation.sumo.template import option_named

TRIPS_FILE, MESSAGES_FILE = "sumo-mixed-trips.xml", "sumo-mixed-messages.txt"
_KEPT = "kept"
_SHARED = {"tripinfo-output": TRIPS_FILE, "error-log": MESSAGES_FILE}
"""The engine reads these itself, so the user gets a copy."""
_OF_EMISSIONS = ("device.emissions.begin", "device.emissions.period")
_NAMES_A_FILE = re.compile(r"device\.\w+\.file|save-state\.prefix|.*\.(wkt|py)")
_TAKEN = {RECORD_FILE, GEOMETRY_FILE, LOG_FILE, *(table.file for table in TABLES)}


def asked_outputs(configuration: Configuration) -> list[str]:
    """The options among the words that name an output, and any option that shapes one of them."""
    given = configuration.given
    outputs = [
        n for n in given if n in _SHARED or treatment(option_named(n)) is Treatment.REDIRECTED
    ]
    asked = {name for name in outputs if given[name].origin == WORDS}
    details = [name for name in _OF_EMISSIONS if name in given and "emission-output" in asked]
    return [name for name in outputs if {name, name.partition(".")[0]} & asked] + details


def _kept_name(option: str, text: str, used: Collection[str]) -> str:
    """Its own, unless SUMO would misread that or the run's folder has it already."""
    name = plain_name(PureWindowsPath(text).name)
    if option == "tripinfo-output" and name.removesuffix(".gz").endswith((".csv", ".parquet")):
        name += ".xml"
    while name.lower() in used or not name.strip("."):
        name = f"{option}-{name}"
    if name != PureWindowsPath(text).name:
        warn(f"--{option} in {WORDS} is kept as {name}, since a run cannot use that name.")
    return name


def _file_names(configuration: Configuration) -> dict[str, list[str]]:
    """By option, without their folders."""
    names: dict[str, list[str]] = {}
    used = set(_TAKEN)
    for option in asked_outputs(configuration):
        is_file = option_named(option).kind == "FILE" or _NAMES_A_FILE.fullmatch(option)
        if is_file and not option.endswith("input-file"):
            names[option] = []
            for text in map(str.strip, configuration.value(option).split(",")):
                if text not in ("", NOWHERE, "nul", "/dev/null"):
                    names[option].append(name := _kept_name(option, text, used))
                    used.add(name.lower())
    return names


def output_options(
    configuration: Configuration, stage: Stage, is_stored: bool
) -> dict[str, object]:
    """What sends them to the stage, if the run is stored."""
    if not (is_stored and (asked := asked_outputs(configuration))):
        return {}
    names, folder = _file_names(configuration), stage.folder / _KEPT
    folder.mkdir(exist_ok=True)
    options: dict[str, object] = {}
    if "emission-output" in asked:
        options["device.emissions.begin"] = configuration.value("device.emissions.begin")
    if any(name.startswith("save-state") for name in asked):
        options["save-state.prefix"] = folder / "state"
    for option in (name for name in asked if name not in _SHARED):
        if option in names:
            options[option] = ",".join(str(folder / name) for name in names[option]) or NOWHERE
        elif option_named(option).kind == "FILE":
            options[option] = ",".join(
                str(stage.file(path)) for path in configuration.files(option)
            )
        else:
            options[option] = configuration.value(option)
    return options


def collect(configuration: Configuration, stage: Stage, outputs: Path) -> None:
    """Once SUMO has closed, move the engine's files and the user's from the stage to `outputs`."""
    if (folder := stage.folder / _KEPT).is_dir():
        for option, names in _file_names(configuration).items():
            for name in names if option in _SHARED else ():
                content = (stage.folder / _SHARED[option]).read_bytes()
                (folder / name).write_bytes(
                    gzip.compress(content) if name.endswith(".gz") else content
                )
        shutil.move(folder, outputs / _KEPT)
    for path in stage.folder.glob("sumo-mixed-*.xml"):
        shutil.move(path, outputs / path.name)


def kept_outputs(outputs: Path) -> dict[str, bytes]:
    """The user's, by name."""
    return {path.name: path.read_bytes() for path in sorted((outputs / _KEPT).glob("*"))}
