"""Puts all runs of an experiment on a step that is short enough for all of its drivers."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import starmap
from typing import Any

from sumo_mixed.settings import validate
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.study.experiment.grid import Experiment
from sumo_mixed.study.reading import nest, section
from sumo_mixed.study.run import ENGINE_SECTIONS, longest_step_s, taken_tables

EULER = {"step-method.ballistic": "false", "default.action-step-length": 0}
"""Euler's step is safe only if every driver decides at each step."""


def with_one_step(experiment: Experiment) -> Experiment:
    """A step changes the humans too, so runs on different steps would not compare the drivers."""
    taken = taken_tables(experiment.methods)

    def table(settings: Mapping[str, Any], name: str) -> Any:
        given = {} if name in taken else nest(section(settings, name))
        return validate(ENGINE_SECTIONS[name], given, name)

    points = [settings for _, settings in experiment.points()]
    drivers = [(table(each, "fleet"), table(each, "humans")) for each in points]
    if (step_s := min(filter(None, starmap(longest_step_s, drivers)), default=None)) is None:
        return experiment
    settings = {"simulation.max_step_s": step_s, **experiment.settings}
    if any(humans.population and humans.population.needs_euler for _, humans in drivers):
        words = table(settings, "simulation").sumo_options
        given = read_configuration(None, words).given
        more = (f"--{name}={value}" for name, value in EULER.items() if name not in given)
        settings["simulation.sumo_options"] = [*words, *more]
    return replace(experiment, settings=settings)
