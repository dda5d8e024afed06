"""Prepares a scenario for other human drivers, before SUMO starts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sumo_mixed.control import Commands, Driver, Road
from sumo_mixed.errors import InputError, warn
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.humans.drivers import (
    Stepping,
    drivers_of,
    has_human_driver,
    least_headway_s,
    with_headway,
)
from sumo_mixed.simulation.humans.populations import Population
from sumo_mixed.simulation.humans.saturation import calibrated_headway
from sumo_mixed.simulation.method import adapt
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.vehicle_types import (
    COPY_MARK,
    SUMOS_CAR,
    Declared,
    read_vehicle_types,
    with_types,
)
from sumo_mixed.simulation.vehicles.assignment import CAR_CLASSES
from sumo_mixed.simulation.vehicles.commands import listed, unpack
from sumo_mixed.traffic import Traffic

_MOST_COPIES = 5000
"""A scenario with a type for each vehicle gets fewer drivers for each."""
_NEAR_ENOUGH = 0.02


@dataclass(frozen=True)
class HumanTypes:
    """The copies from which a human's vehicle draws one."""

    copies: Mapping[str, list[str]]
    """By the scenario's own type."""
    spares_cavs: bool


class _OfCavsOnly:
    """A network's own model goes on driving the CAVs that have no command."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    def start(self, road: Road) -> None:
        if (start := adapt(self._driver).start) is not None:
            start(road)

    def drive(self, traffic: Traffic) -> Commands:
        given = unpack(listed(self._driver.drive(traffic)), traffic, by_method=False)
        kept = traffic.is_cav[given.rows]
        return Commands(given.rows[kept], given.records["speed_m_s"][kept])


def _spares_cavs(setup: Setup) -> bool:
    """With no fleet, driver or type of its own, a CAV is a human who reports."""
    return setup.driver is not None or setup.fleet.kind != "as-is" or bool(setup.fleet.types)


def _commonest_car(configuration: Configuration, population: Population) -> Declared:
    found = read_vehicle_types(configuration)
    cars = (
        found.types[member]
        for name, _ in found.asked_for.most_common()
        for member in sorted(found.members(name) & found.types.keys())
    )
    driven = (each for each in cars if has_human_driver(each, population))
    return next((each for each in driven if each.vehicle_class in CAR_CLASSES), SUMOS_CAR)


def _settled(configuration: Configuration, setup: Setup, population: Population) -> Population:
    """With its headway found, and checked against the scenario's step."""
    stepping, car = Stepping.of(configuration), _commonest_car(configuration, population)
    remedy = "a shorter step-length, with decisions at each step, allows shorter gaps"
    if stepping.step_s > (population.longest_step_s or np.inf) + 1e-9:
        warn(
            f"{population.following_model} drivers can stall or collide on the step of "
            f"{stepping.step_s:g} s that you set; set {population.longest_step_s:g} s or less."
        )
    if population.needs_euler and stepping.is_ballistic:
        warn("W99 drivers collide under ballistic integration; set step-method.ballistic false.")
    if not (wanted_veh_h := population.saturation_flow_veh_h):
        least_s = least_headway_s(car, population, stepping)
        if population.means.get("headway_s", np.inf) < least_s:
            warn(
                f"Most human drivers keep {least_s:g} s and not humans.headway_s, at which they "
                f"would collide; {remedy}."
            )
        return population
    headway_s, flow_veh_h = calibrated_headway(car, population, stepping)
    if abs(flow_veh_h / wanted_veh_h - 1) > _NEAR_ENOUGH:
        nearest = f"the nearest that these drivers come is {flow_veh_h:,.0f} veh/h"
        nearest += f"; {remedy}" if flow_veh_h < wanted_veh_h else "; choose another model"
        if setup.humans.saturation_flow_veh_h:
            raise InputError(f"humans.saturation_flow_veh_h = {wanted_veh_h:g}: {nearest}")
        warn(f"The humans' saturation flow is not {wanted_veh_h:,.0f} veh/h, as {nearest}.")
    return with_headway(population, headway_s)


def under_humans(
    scenario: Scenario, setup: Setup, configuration: Configuration
) -> tuple[Scenario, Population | None]:
    """The scenario without what belongs to its own humans, and the population that replaces them.

    `configuration` is as the user gave it, and so the same in every seed.
    """
    if (population := setup.humans.population) is None:
        return scenario, None
    if scenario.humans is not None and not population.following_model:
        raise InputError(
            "humans.model = 'as-is' cannot be adjusted here, since this network's own model drives "
            "and SUMO does not; change that under [network], or choose a model such as idm"
        )
    population = _settled(configuration, setup, population)
    is_needed = scenario.humans is not None and _spares_cavs(setup)
    headway = {"human_headway_s": population.means.get("headway_s", np.nan)}
    return replace(
        scenario,
        humans=_OfCavsOnly(scenario.humans) if scenario.humans and is_needed else None,
        columns={**scenario.columns, **headway},
    ), population


def with_human_types(
    configuration: Configuration, setup: Setup, population: Population, folder: Path
) -> tuple[Configuration, HumanTypes]:
    """With a copy of each human's type for each of the population's drivers."""
    found, stepping = read_vehicle_types(configuration), Stepping.of(configuration)
    driven = {k: each for k, each in found.in_use().items() if has_human_driver(each, population)}
    for name in sorted(driven.keys() & found.selected_types()):
        del driven[name]
        warn(
            f"The type '{name}' keeps its own drivers, since the scenario picks vehicles by that "
            "type in a vTypes attribute. Write the humans' model into the type itself."
        )
    if not driven:
        warn("[humans] has no effect, since no vehicle type has a human driver to replace.")
    names, copies = dict[str, list[str]](), dict[str, Declared]()
    rng = np.random.default_rng([setup.seed, 2])
    for name in sorted(driven):
        drivers = drivers_of(driven[name], population, stepping)
        chosen = np.sort(rng.permutation(len(drivers))[: max(_MOST_COPIES // len(driven), 1)])
        own = {f"{name}{COPY_MARK}-{k}": drivers[k] for k in chosen}
        names[name] = list(own)
        copies |= own
    configuration = with_types(configuration, copies, folder / "humans.add.xml", "humans.model")
    return configuration, HumanTypes(names, _spares_cavs(setup))
