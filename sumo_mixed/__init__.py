"""Mixed traffic in SUMO. The names exported here are the public API; docs/api.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sumo_mixed.api import compare as compare
    from sumo_mixed.api import run as run
    from sumo_mixed.arrays import PerVehicle as PerVehicle
    from sumo_mixed.control import Commands as Commands
    from sumo_mixed.control import Driver as Driver
    from sumo_mixed.control import Mode as Mode
    from sumo_mixed.control import Road as Road
    from sumo_mixed.control import SignalController as SignalController
    from sumo_mixed.errors import InputError as InputError
    from sumo_mixed.errors import SetupError as SetupError
    from sumo_mixed.junction import Actuation as Actuation
    from sumo_mixed.junction import Junction as Junction
    from sumo_mixed.junction import Stage as Stage
    from sumo_mixed.junction import Timing as Timing
    from sumo_mixed.models.car_following import Cruise as Cruise
    from sumo_mixed.models.car_following import Idm as Idm
    from sumo_mixed.models.fundamental_diagram import MixedDiagram as MixedDiagram
    from sumo_mixed.report.section import Section as Section
    from sumo_mixed.study.result import Result as Result
    from sumo_mixed.traffic import GREEN as GREEN
    from sumo_mixed.traffic import RED as RED
    from sumo_mixed.traffic import YELLOW as YELLOW
    from sumo_mixed.traffic import Timetable as Timetable
    from sumo_mixed.traffic import Traffic as Traffic

# Imported on first use, so that the command line starts fast.
_EXPORTS = {
    "api": ("compare", "run"),
    "arrays": ("PerVehicle",),
    "control": ("Commands", "Driver", "Mode", "Road", "SignalController"),
    "errors": ("InputError", "SetupError"),
    "junction": ("Actuation", "Junction", "Stage", "Timing"),
    "models.car_following": ("Cruise", "Idm"),
    "models.fundamental_diagram": ("MixedDiagram",),
    "report.section": ("Section",),
    "study.result": ("Result",),
    "traffic": ("GREEN", "RED", "YELLOW", "Timetable", "Traffic"),
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sumo_mixed' has no attribute '{name}'")
    return getattr(import_module(f"sumo_mixed.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
