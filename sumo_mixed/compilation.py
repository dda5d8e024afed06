"""Compiles hot loops with numba, on first use and with a cache on disk."""

import functools
import hashlib
import importlib
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_jitable: dict[Any, bool] = {}
"""Each marked function, and whether numba knows of it yet."""
_kernels: dict[tuple[str, str], Callable[[], Any]] = {}
"""For each entry point, by module and name: a call that returns its numba dispatcher."""
_dispatchers: dict[tuple[str, str], Any] = {}
"""Those of the entry points that are in use."""
_loading_s = 0.0


class Variant(NamedTuple):
    """An entry point, compiled for one set of argument types."""

    module: str
    name: str
    argument_types: tuple[Any, ...]


def jitable(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let compiled code call this function. From Python it stays as it is."""
    _jitable[function] = False
    return function


def compiled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile an entry point. It may call `jitable` functions, but no other `compiled` one."""
    machine_code: Callable[Arguments, Returned] | None = None
    key = function.__module__, function.__qualname__

    def dispatcher() -> Any:
        if key not in _dispatchers or _dispatchers[key].py_func is not function:
            _dispatchers[key] = _dispatcher(function)
        return _dispatchers[key]

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        nonlocal machine_code
        global _loading_s
        if machine_code is not None:
            return machine_code(*args, **kwargs)
        started = time.perf_counter()
        machine_code = dispatcher()  # even if it is loaded, a process's first call is slow
        result: Returned = machine_code(*args, **kwargs)
        _loading_s += time.perf_counter() - started
        return result

    _kernels[key] = dispatcher
    return call


def loaded_variants() -> set[Variant]:
    """The machine code that this process holds."""
    return {Variant(*key, types) for key, each in _dispatchers.items() for types in each.signatures}


def load_variant(variant: Variant) -> None:
    """Load what another process compiled, without calling it."""
    importlib.import_module(variant.module)
    _kernels[variant.module, variant.name]().compile(variant.argument_types)


def clock() -> float:
    """Seconds on a clock that stands still while a function is compiled or loaded."""
    return time.perf_counter() - _loading_s


def _dispatcher(function: Any) -> Any:
    import numba
    from numba.extending import register_jitable

    for marked, is_known in _jitable.items():
        if not is_known:
            register_jitable(marked)
            _jitable[marked] = True
    # numba notices a change in the function's own file only, so the folder's name covers the rest.
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_root() / _fingerprint(function))
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual_folder


def cache_root() -> Path:
    """The user's folder for what can be worked out again."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    try:
        (home / "sumo-mixed").mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="sumo-mixed-"))
    return home / "sumo-mixed"


def _fingerprint(function: Any) -> str:
    """A hash of the functions and constants that `function` reaches by name."""
    digest, reached = hashlib.sha256(), [function]
    for each in reached:
        digest.update(Path(each.__code__.co_filename).read_bytes())
        for name in each.__code__.co_names:
            value = each.__globals__.get(name)
            if isinstance(value, int | float | tuple):
                digest.update(repr(value).encode())
            elif callable(value) and value in _jitable and value not in reached:
                reached.append(value)
    return digest.hexdigest()[:16]
