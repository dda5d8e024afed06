"""Connects to SUMO, in this process or behind a TraCI socket."""

import contextlib
import os
import socket
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.installation import (
    data_variables,
    error_lines,
    program,
    require_libraries,
)
from sumo_mixed.simulation.sumo.stderr import captured_stderr

Backend = Literal["libsumo", "traci"]
Sumo = Any
"""The libsumo module or a TraCI connection: both have SUMO's domains as attributes."""


class SumoStoppedError(RuntimeError):
    """SUMO crashed, was closed, or refused a call."""


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """libsumo reads this process's environment, and does so as late as a vehicle's loading."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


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
    with (
        _environment(data_variables()),
        captured_stderr() as printed,
        contextlib.ExitStack() as cleanup,
    ):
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


class _Bare:
    def __init__(self, sumo: Sumo, domain: str) -> None:
        self._sumo, self._domain = sumo, domain

    def __getattr__(self, name: str) -> Callable[..., Any]:
        raw = getattr(getattr(self._sumo, "_libsumo", None), f"{self._domain}_{name}", None)
        call: Callable[..., Any] = raw or getattr(getattr(self._sumo, self._domain), name)
        setattr(self, name, call)
        return call


def bare(sumo: Sumo, domain: str) -> Any:
    """One of SUMO's domains, such as "vehicle", without libsumo's Python wrappers."""
    return _Bare(sumo, domain)
