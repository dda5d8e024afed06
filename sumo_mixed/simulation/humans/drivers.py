"""A population's drivers, as copies of a SUMO vehicle type.

A running SUMO ignores a change to W99's headway, and part of one to the IDM's acceleration. So
each driver is a type that is declared beforehand.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from sumo_mixed.models.spread import DRIVERS, factors
from sumo_mixed.simulation.humans.populations import VARIED, Population
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.spelling import parse_seconds
from sumo_mixed.simulation.sumo.step_length import is_ballistic
from sumo_mixed.simulation.sumo.vehicle_types import Declared, under_model
from sumo_mixed.simulation.vehicles.assignment import CAR_CLASSES

_OTHER_MOTOR_CLASSES = frozenset(
    {"bus", "coach", "truck", "trailer", "delivery", "emergency", "authority", "army"}
    | {"motorcycle", "moped", "custom1", "custom2"}
)
_ATTRIBUTES = dict(zip(VARIED, ("tau", "minGap", "accel", "decel"), strict=True))
_W99_ATTRIBUTES = {"tau": "cc1", "accel": "cc8"}


class Stepping(NamedTuple):
    """How a scenario's SUMO moves its vehicles."""

    step_s: float
    decision_s: float
    """For a type with no `actionStepLength`."""
    is_ballistic: bool

    @classmethod
    def of(cls, configuration: Configuration) -> "Stepping":
        """As the configuration says."""
        step_s = configuration.seconds("step-length")
        decision_s = max(configuration.number("default.action-step-length"), step_s)
        return cls(step_s, decision_s, is_ballistic(configuration))


def has_human_driver(declared: Declared, population: Population) -> bool:
    """Cycles, trains and a scenario's own automated types have none to replace."""
    if re.fullmatch("C?ACC|CC|Rail", declared.following_model):
        return False
    is_other = declared.vehicle_class in _OTHER_MOTOR_CLASSES and population.following_model
    return declared.vehicle_class in CAR_CLASSES or bool(is_other)


def with_headway(population: Population, headway_s: float) -> Population:
    """The same drivers about another mean."""
    means = {**population.means, "headway_s": headway_s}
    return replace(population, means=means, saturation_flow_veh_h=None)


def least_headway_s(declared: Declared, population: Population, stepping: Stepping) -> float:
    """A driver who kept less than the time between decisions would collide."""
    if population.longest_step_s:
        return stepping.step_s
    own_s = parse_seconds(declared.attributes.get("actionStepLength", "0"))
    return max(own_s or stepping.decision_s, stepping.step_s)


def drivers_of(declared: Declared, population: Population, stepping: Stepping) -> list[Declared]:
    """A bus or a lorry takes the model and the headway, and keeps its own power and brakes."""
    if population.following_model:
        declared = under_model(declared, population.following_model)
    common = {name: repr(value) for name, value in population.attributes.items()}
    if population.longest_step_s:
        common["actionStepLength"] = repr(stepping.step_s)
    names = VARIED if declared.vehicle_class in CAR_CLASSES else VARIED[:1]
    drawn = factors({name: population.spreads.get(name, 0.0) for name in VARIED})
    least_s, drivers = least_headway_s(declared, population, stepping), []
    for k in range(DRIVERS if any(population.spreads.values()) else 1):
        means = {name: mean for name, mean in population.means.items() if name in names}
        own = {_ATTRIBUTES[name]: mean * drawn[name][k] for name, mean in means.items()}
        if "tau" in own:
            own["tau"] = max(own["tau"], least_s)
        if declared.following_model == "W99":
            own |= {cc: own[name] for name, cc in _W99_ATTRIBUTES.items() if name in own}
        given = common | {name: f"{value:.4f}" for name, value in own.items()}
        drivers.append(declared._replace(attributes=declared.attributes | given))
    return drivers
