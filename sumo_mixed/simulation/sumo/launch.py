"""Starts SUMO on a configuration of its own, made from the user's by the rules."""

import contextlib
import functools
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError, refusing_deep_nesting, warn
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Backend, Sumo, connect
from sumo_mixed.simulation.sumo.idle_options import idle_options
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.simulation.sumo.messages import pass_on
from sumo_mixed.simulation.sumo.outputs import (
    MESSAGES_FILE,
    TRIPS_FILE,
    asked_outputs,
    collect,
    output_options,
)
from sumo_mixed.simulation.sumo.references import Role
from sumo_mixed.simulation.sumo.rules import XML_INPUTS, Treatment, treatment
from sumo_mixed.simulation.sumo.scratch import naming_a_full_disk, no_room
from sumo_mixed.simulation.sumo.staging import NOWHERE, Stage, is_plain, plain_temporary_folder
from sumo_mixed.simulation.sumo.template import option_named
from sumo_mixed.simulation.sumo.xml_files import read_xml

_NEVER_S = 10**12
_LEAST_OF_A_KIND = 100


class Wanted(NamedTuple):
    """What a run wants of SUMO, beyond its steps."""

    trips: bool = True
    outputs: bool = False
    """Those that the user asks for."""
    gui: bool = False


_TRIPS_ONLY = Wanted()


def _users_options(configuration: Configuration, stage: Stage, gui: bool) -> dict[str, object]:
    passed = (Treatment.KEPT, Treatment.KEPT_IN_GUI) if gui else (Treatment.KEPT,)
    options: dict[str, object] = {}
    # By default PHEMlight's folder is beside the user's configuration, not beside the stand-in.
    for name in {"phemlight-path": None, **configuration.given}:
        option = option_named(name)
        if treatment(option) not in passed:
            continue
        if option.kind == "FILE":
            staged = stage.xml if name in (*XML_INPUTS, "gui-settings-file") else stage.file
            options[name] = ",".join(str(staged(path)) for path in configuration.files(name))
        else:
            options[name] = configuration.value(name)
    return options


def _precision(configuration: Configuration, stage: Stage) -> dict[str, object]:
    """Four decimals, unless the scenario's signals would then switch otherwise."""
    if Role.SIGNAL_EXPRESSION not in stage.roles:
        return {"precision": 4}
    if "precision" not in configuration.given:
        return {}
    if configuration.number("precision") < 2:
        raise InputError(
            f"{configuration.given['precision'].origin}: raise precision to 2 or more; it rounds"
            " both the measures and the conditions of the scenario's signals"
        )
    return {"precision": configuration.value("precision")}


def _measuring_options(configuration: Configuration, wants_trips: bool) -> dict[str, object]:
    """A record of every trip, in the one form that the measures read."""
    # All devices share one random stream. An output fits its device without a draw from it.
    options: dict[str, object] = {
        "tripinfo-output": TRIPS_FILE,
        "tripinfo-output.write-unfinished": True,
        "tripinfo-output.write-undeparted": True,
        "emission-output": NOWHERE,
        "device.emissions.begin": _NEVER_S,
    }
    if not wants_trips:  # the trips' device stays, for the time that a vehicle has waited
        options = {"tripinfo-output": NOWHERE}
    for device in ("device.tripinfo", "device.emissions"):
        # Where the user's scenario draws, so must this one, and every vehicle wins.
        options[f"{device}.deterministic"] = configuration.flag(f"{device}.deterministic")
        if configuration.number(f"{device}.probability") >= 0:
            options[f"{device}.probability"] = 1
    return options


def _confining_options(configuration: Configuration) -> dict[str, object]:
    """What it takes, beyond leaving the user's outputs out, for SUMO to write nothing else."""
    options: dict[str, object] = {
        # Without a name, each vehicle with this device writes a file in the working folder.
        "device.ssm.file": NOWHERE,
        # Validation can fetch a schema from the web.
        "xml-validation": "never",
        "xml-validation.net": "never",
        "xml-validation.routes": "never",
        "no-step-log": True,
    }
    if configuration.value("vehroute-output"):
        # A vehicle that is given this device by name, share or type fails without the output.
        options["vehroute-output"] = NOWHERE
    return options


def _listening_options(configuration: Configuration) -> dict[str, object]:
    """SUMO writes its warnings to this log under no-warnings too, but not those it aggregates."""
    options: dict[str, object] = {"error-log": MESSAGES_FILE}
    if 0 <= configuration.number("aggregate-warnings") < _LEAST_OF_A_KIND:
        options["aggregate-warnings"] = _LEAST_OF_A_KIND
    return options


def _command(
    configuration: Configuration,
    seed: int,
    stage: Stage,
    overrides: Mapping[str, object],
    wanted: Wanted = _TRIPS_ONLY,
) -> list[str]:
    """The options go in a file, since a list of vehicles can outgrow a command line."""
    configuration.check()
    with refusing_deep_nesting("the scenario's chain of includes"):
        options = _users_options(configuration, stage, wanted.gui) | {"seed": seed}
    options |= _precision(configuration, stage)
    options |= _measuring_options(configuration, wanted.trips) | _confining_options(configuration)
    options |= output_options(configuration, stage, wanted.outputs)
    users_view = options.get("gui-settings-file")
    options |= {option_named(name).name: value for name, value in overrides.items()}
    if users_view and "gui-settings-file" in overrides:
        options["gui-settings-file"] = f"{options['gui-settings-file']},{users_view}"
    for text in idle_options(configuration, options, wanted.gui, wanted.outputs):
        warn(text)
    root = ET.Element("configuration")
    for name, value in options.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        ET.SubElement(root, name, value=text)
    file = stage.folder / "sumo-mixed.sumocfg"
    ET.ElementTree(root).write(file, encoding="utf-8")
    # SUMO takes an empty value in a file for none at all.
    emptied = [name for name in options if options[name] == "" and option_named(name).default]
    return ["--configuration-file", str(file), *(f"--{name}=" for name in emptied)]


@contextlib.contextmanager
def _staged() -> Iterator[Stage]:
    with plain_temporary_folder() as folder, naming_a_full_disk(Path(folder)):
        stage = Stage(Path(folder))
        try:
            yield stage
        except InputError as error:
            error.args = (stage.in_users_terms(str(error)),)
            raise


def _is_whole(trips: Path) -> bool:
    with trips.open("rb") as file:
        file.seek(max(trips.stat().st_size - 64, 0))
        return file.read().rstrip().endswith(b"</tripinfos>")


@contextlib.contextmanager
def launched(
    configuration: Configuration,
    seed: int,
    outputs: Path,
    options: Mapping[str, object],
    backend: Backend,
    wanted: Wanted = _TRIPS_ONLY,
) -> Iterator[Sumo]:
    """Run SUMO inside the block, and leave the trips in `outputs / TRIPS_FILE`.

    `options` are the engine's own, and beat the user's.
    """
    options = {**_listening_options(configuration), **options}
    if "tripinfo-output" in asked_outputs(configuration):
        wanted = wanted._replace(trips=True)
    with _staged() as stage:
        with connect(
            _command(configuration, seed, stage, options, wanted), backend, wanted.gui
        ) as sumo:
            signals = sumo.trafficlight
            programs = {name: signals.getProgram(name) for name in signals.getIDList()}
            yield sumo
        if wanted.trips and not _is_whole(stage.folder / TRIPS_FILE):
            raise no_room(stage.folder)
        collect(configuration, stage, outputs)

        @functools.cache
        def has_schedule() -> bool:
            return any(b"<WAUT" in read_xml(f) for f in configuration.files("additional-files"))

        log = (stage.folder / MESSAGES_FILE).read_text("utf-8", "replace")
        pass_on(log, lambda signal, program: programs.get(signal) == program or has_schedule())


def plain_command(configuration: Configuration, seed: int, outputs: Path) -> list[str]:
    """The arguments with which the sumo program does the same run, with the same outputs."""
    if not is_plain(outputs.resolve()):
        raise InputError(f"SUMO would misread the name of the folder {outputs}; choose another")
    # A new folder, since writing over an earlier link would change the file that it leads to.
    stage = Stage(Path(tempfile.mkdtemp(dir=outputs.resolve())))
    return _command(configuration, seed, stage, {"tripinfo-output": outputs.resolve() / TRIPS_FILE})


def check_routes(configuration: Configuration) -> None:
    """Raise an `InputError` for a route file that SUMO would reject later in the run."""
    at_once = {"route-steps": 0, "end": configuration.seconds("begin")}
    with _staged() as stage:
        arguments = _command(configuration, 1, stage, at_once)
        try:
            run_program("sumo", *arguments)
            return
        except InputError:
            pass
        # Loading every route at once also trips on a name that is used again, and on errors past
        # the scenario's end. Only a real run tells those from a fault.
        run_program("sumo", *_command(configuration, 1, stage, {}))
