"""Mixed traffic in SUMO. The names exported here are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sumo_mixed.api import compare as compare
    from sumo_mixed.api import fit as fit
    from sumo_mixed.api import retime as retime
    from sumo_mixed.api import run as run
    from sumo_mixed.api import tune as tune
    from sumo_mixed.arrays import PerVehicle as PerVehicle
    from sumo_mixed.building.validation import Validation as Validation
    from sumo_mixed.control import Commands as Commands
    from sumo_mixed.control import Driver as Driver
    from sumo_mixed.control import Mode as Mode
    from sumo_mixed.control import Road as Road
    from sumo_mixed.control import SignalController as SignalController
    from sumo_mixed.control import SpeedLimitController as SpeedLimitController
    from sumo_mixed.control import SpeedLimits as SpeedLimits
    from sumo_mixed.errors import InputError as InputError
    from sumo_mixed.errors import SetupError as SetupError
    from sumo_mixed.junction import Actuation as Actuation
    from sumo_mixed.junction import Junction as Junction
    from sumo_mixed.junction import Stage as Stage
    from sumo_mixed.junction import Timing as Timing
    from sumo_mixed.lanes import Connection as Connection
    from sumo_mixed.lanes import Lane as Lane
    from sumo_mixed.lanes import Neighbours as Neighbours
    from sumo_mixed.lanes import NextConnections as NextConnections
    from sumo_mixed.modelling import build as build
    from sumo_mixed.modelling import check as check
    from sumo_mixed.models.car_following import Cruise as Cruise
    from sumo_mixed.models.car_following import Idm as Idm
    from sumo_mixed.models.cosine_ovm import CosineOvm as CosineOvm
    from sumo_mixed.models.energy import Arrb as Arrb
    from sumo_mixed.models.energy import Electric as Electric
    from sumo_mixed.models.energy import energy_by_vehicle as energy_by_vehicle
    from sumo_mixed.models.energy import vt_micro_ml_s as vt_micro_ml_s
    from sumo_mixed.models.fundamental_diagram import MixedDiagram as MixedDiagram
    from sumo_mixed.models.h2 import H2Weights as H2Weights
    from sumo_mixed.models.h2 import design_h2 as design_h2
    from sumo_mixed.models.platoon_equilibrium import best_equilibrium as best_equilibrium
    from sumo_mixed.models.ring import RingModel as RingModel
    from sumo_mixed.models.tanh_ovm import TanhOvm as TanhOvm
    from sumo_mixed.models.two_vehicle import TwoVehicles as TwoVehicles
    from sumo_mixed.report.section import Section as Section
    from sumo_mixed.result import Result as Result
    from sumo_mixed.scenario import Network as Network
    from sumo_mixed.scenario import Scenario as Scenario
    from sumo_mixed.settings import Range as Range
    from sumo_mixed.traffic import GREEN as GREEN
    from sumo_mixed.traffic import RED as RED
    from sumo_mixed.traffic import YELLOW as YELLOW
    from sumo_mixed.traffic import Timetable as Timetable
    from sumo_mixed.traffic import Traffic as Traffic

# Imported on first use, so that the command line starts fast.
_EXPORTS = {
    "api": ("compare", "fit", "retime", "run", "tune"),
    "arrays": ("PerVehicle",),
    "control": (
        "Commands",
        "Driver",
        "Mode",
        "Road",
        "SignalController",
        "SpeedLimitController",
        "SpeedLimits",
    ),
    "errors": ("InputError", "SetupError"),
    "junction": ("Actuation", "Junction", "Stage", "Timing"),
    "lanes": ("Connection", "Lane", "Neighbours", "NextConnections"),
    "building.validation": ("Validation",),
    "modelling": ("build", "check"),
    "models.car_following": ("Cruise", "Idm"),
    "models.cosine_ovm": ("CosineOvm",),
    "models.energy": ("Arrb", "Electric", "energy_by_vehicle", "vt_micro_ml_s"),
    "models.fundamental_diagram": ("MixedDiagram",),
    "models.h2": ("H2Weights", "design_h2"),
    "models.platoon_equilibrium": ("best_equilibrium",),
    "models.ring": ("RingModel",),
    "models.tanh_ovm": ("TanhOvm",),
    "models.two_vehicle": ("TwoVehicles",),
    "report.section": ("Section",),
    "result": ("Result",),
    "scenario": ("Network", "Scenario"),
    "settings": ("Range",),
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
