"""The mixed platoon's optimal control: build and solve time by size, and its cost in a run."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from bench import Line, seconds
from sumo_mixed.controllers.platoon import Platoon
from sumo_mixed.controllers.platoon.optimal_control import Problem, Solution, solve
from sumo_mixed.controllers.platoon.settings import PlanSettings, PlatoonSettings
from sumo_mixed.controllers.platoon.transcriptions import collocation
from sumo_mixed.models.platoon_equilibrium import best_equilibrium
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.networks.approach import Approach
from sumo_mixed.simulation.engine import Setup, simulate

STARTS = 8


def _solutions(followers: int, settings: PlanSettings) -> list[Solution]:
    """Platoons that enter the zone at random spacings, with 22 to 60 s to reach the line."""
    model, rng, solutions = TanhOvm(), np.random.default_rng(followers), []
    for duration_s in np.linspace(22, 60, STARTS):
        gaps_m = rng.uniform(20, 45, followers + 1)
        problem = Problem(
            -300 - np.append(0.0, np.cumsum(gaps_m[1:] + 5)),
            model.optimal_speed(gaps_m),
            np.full(followers + 1, 5.0),
            float(duration_s),
            best_equilibrium(model).speed_m_s,
            15.0,
            model.law(),
            2.0,
        )
        solutions.append(solve(problem, settings))
    return solutions


def _median_s(solutions: list[Solution]) -> float:
    return float(np.median([each.cpu_s for each in solutions]))


def _converged(solutions: list[Solution]) -> str:
    return f"{sum(each.converged for each in solutions)} of {STARTS} converge"


def _run(has_driver: bool, vehicles: int = 100) -> None:
    driver = Platoon(PlatoonSettings()) if has_driver else None
    with tempfile.TemporaryDirectory() as folder:
        simulate(Approach(vehicles=vehicles).build(Path(folder), 1, 0.5), Setup(1, 0.5, driver))


def measure() -> Iterator[Line]:
    settings, medians_s = PlanSettings(), {}
    _solutions(0, settings)  # loads CasADi and the compiled code
    for followers in (1, 5, 10, 15):
        shape = followers + 1, settings.intervals, settings.fuel.law(), settings.max_iterations
        build_s = seconds(partial(collocation, *shape))
        solutions = _solutions(followers, settings)
        median_s = medians_s[followers] = _median_s(solutions)
        yield Line(
            f"n = {followers}",
            f"build {build_s:.2f} s, median solve {median_s:.3f} s, {_converged(solutions)}",
            *(("median under 0.3 s", median_s < 0.3) if followers == 10 else ("", None)),
        )
    printed = _solutions(10, PlanSettings(hard_limits=True))
    yield Line(
        "n = 10 with hard_limits",
        f"median solve {_median_s(printed):.2f} s, which is "
        f"{_median_s(printed) / medians_s[10]:.1f} times the default's, {_converged(printed)}",
    )
    _run(True, 10)
    plain_s, controlled_s = seconds(partial(_run, False)), seconds(partial(_run, True))
    yield Line(
        "a run of 100 vehicles",
        f"{controlled_s:.1f} s, which is {controlled_s / plain_s:.1f} times the uncontrolled run",
    )
