"""Starts SUMO, in this process or behind a TraCI socket, with all its outputs in one folder."""

import contextlib
import os
import socket
import stat
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.installation import error_lines, program, require_libraries

Backend = Literal["libsumo", "traci"]
Sumo = Any
"""The libsumo module or a TraCI connection: both have SUMO's domains as attributes."""

TRIPS_FILE = "sumo-mixed-trips.xml"


class SumoStoppedError(RuntimeError):
    """SUMO crashed, was closed, or refused a call."""


def command_line(
    config: Path, seed: int, outputs: Path, more: Mapping[str, object] | None = None
) -> list[str]:
    """SUMO's options for a measured run. None of them changes how a vehicle moves."""
    # SUMO puts the prefix before the last part of every output's path, those named in additional
    # files included. Climbing to the root from there sends them all to `outputs`.
    prefix = "../" * 40 + outputs.resolve().relative_to(outputs.resolve().anchor).as_posix() + "/"
    options: dict[str, object] = {
        "configuration-file": config,
        "seed": seed,
        "random": "false",
        "output-prefix": prefix,
        "output-suffix": "",
        "output.format": "xml",
        "human-readable-time": "false",
        "precision": 4,
        "tripinfo-output": outputs / TRIPS_FILE,
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
        "emissions.volumetric-fuel": "false",
        "no-step-log": "true",
        "xml-validation": "never",
        "xml-validation.net": "never",
        "xml-validation.routes": "never",
    }
    for device in ("tripinfo", "emissions"):
        # A random draw here would shift the draws for the scenario's own devices.
        options |= {f"device.{device}.probability": 1, f"device.{device}.deterministic": "true"}
    options |= more or {}
    return [word for name, value in options.items() for word in (f"--{name}", str(value))]


@contextlib.contextmanager
def _captured_stderr() -> Iterator[Callable[[], str]]:
    """Yields a reader of what SUMO's C++ code prints, which is passed on afterwards."""
    try:
        # Where it goes to a readable log already, leave it there, so that a crash loses nothing.
        start = os.fstat(2).st_size
        is_log = stat.S_ISREG(os.fstat(2).st_mode) and os.pread(2, 1, start) == b""
    except (OSError, AttributeError):
        is_log = False
    if is_log:
        yield lambda: os.pread(2, os.fstat(2).st_size - start, start).decode(errors="replace")
        return
    with tempfile.TemporaryFile() as file:

        def read() -> str:
            file.seek(0)
            return file.read().decode(errors="replace")

        sys.stderr.flush()
        original = os.dup(2)
        os.dup2(file.fileno(), 2)
        try:
            yield read
        finally:
            os.dup2(original, 2)
            os.close(original)
            sys.stderr.write(read())


def _start_libsumo(arguments: Sequence[str]) -> Sumo:
    try:
        import libsumo
    except ImportError:
        require_libraries()
        raise
    libsumo.start(["sumo", *arguments])
    return libsumo


def _start_traci(name: str, arguments: Sequence[str], cleanup: contextlib.ExitStack) -> Sumo:
    import traci

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([program(name), *arguments, "--remote-port", str(port)])
    cleanup.callback(server.wait)
    cleanup.callback(server.kill)
    with contextlib.redirect_stdout(None):
        connection = traci.connect(port, 6000, "127.0.0.1", server, waitBetweenRetries=0.02)
    connection.getVersion()
    return connection


def _is_sumo_error(error: Exception) -> bool:
    return type(error).__name__ in ("TraCIException", "FatalTraCIError")


@contextlib.contextmanager
def connect(arguments: Sequence[str], backend: Backend, gui: bool = False) -> Iterator[Sumo]:
    """Run SUMO inside the block. A file that it rejects raises `InputError` with its message."""
    with _captured_stderr() as printed, contextlib.ExitStack() as cleanup:
        sumo = None
        try:
            if gui or backend == "traci":
                sumo = _start_traci("sumo-gui" if gui else "sumo", arguments, cleanup)
            else:
                sumo = _start_libsumo(arguments)
            yield sumo
        except Exception as error:
            if not _is_sumo_error(error):
                raise
            message = error_lines(printed())
            if sumo is None or message or "In file" in str(error):
                require_libraries()
                raise InputError(f"SUMO: {message or ' '.join(str(error).split())}") from None
            raise SumoStoppedError(f"SUMO stopped: {error}") from error
        finally:
            if sumo is not None:
                # After a crash there is nothing to close, and the first error is the one to show.
                with contextlib.suppress(Exception):
                    sumo.close()


def vehicle_call(sumo: Sumo, name: str) -> Callable[..., Any]:
    """A function of SUMO's vehicle domain, without libsumo's Python wrapper where it has one."""
    raw = getattr(getattr(sumo, "_libsumo", None), f"vehicle_{name}", None)
    call: Callable[..., Any] = raw or getattr(sumo.vehicle, name)
    return call
