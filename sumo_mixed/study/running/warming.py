"""Loads into a worker's warm parent what its forks would otherwise each load again."""

import contextlib
import importlib
import pickle
import sys
from typing import NamedTuple

from sumo_mixed import compilation
from sumo_mixed.simulation.sumo.rules import treatment
from sumo_mixed.simulation.sumo.template import option_named
from sumo_mixed.study.versions import imported_code

# A user's modules stay out: importing one may start a thread, a GPU or SUMO itself.
_SAFE_TO_FORK = sys.stdlib_module_names | {
    "casadi", "cloudpickle", "libsumo", "numba", "numpy", "pandas", "piqp", "pydantic", "scipy",
    "sumo_mixed", "sumolib", "traci",
}  # fmt: skip
_seen_modules: set[str] = set()
_seen_kernels: set[compilation.Variant] = set()


class Loaded(NamedTuple):
    """What a fork loaded and its parent had not."""

    modules: list[str]
    kernels: list[bytes]


def import_the_engine() -> None:
    """Import what every run needs."""
    imported_code()
    modules = [
        "libsumo",
        "numba",
        "sumo_mixed.simulation.engine",
        "sumo_mixed.study.store.run_files",
    ]
    load_as_noted(Loaded(modules, []))
    with contextlib.suppress(Exception):  # reads SUMO's options, and compiles every rule for them
        treatment(option_named("lateral-resolution"))


def reseed() -> None:
    """Give a fork its own global random numbers, as a new process has."""
    if (module := sys.modules.get("numpy.random")) is not None:
        module.seed()


def note_what_was_loaded() -> bytes:
    """In a fork: a pickled `Loaded`."""
    modules = [name for name in list(sys.modules) if name not in _seen_modules]
    kernels = []
    for variant in compilation.loaded_variants() - _seen_kernels:
        if variant.module.partition(".")[0] == "sumo_mixed":
            with contextlib.suppress(Exception):  # its types may be a user's, and not picklable
                kernels.append(pickle.dumps(variant))
    safe = [name for name in modules if name.partition(".")[0] in _SAFE_TO_FORK]
    return pickle.dumps(Loaded(safe, kernels))


def load_as_noted(loaded: Loaded) -> None:
    """In the parent. What fails to load here is left to the run that needs it, to report."""
    for name in loaded.modules:
        with contextlib.suppress(Exception):
            importlib.import_module(name)
    for variant in loaded.kernels:
        with contextlib.suppress(Exception):
            compilation.load_variant(pickle.loads(variant))
    if loaded.modules or loaded.kernels:
        imported_code()
        _seen_modules.update(sys.modules, loaded.modules)
        _seen_kernels.update(compilation.loaded_variants())
