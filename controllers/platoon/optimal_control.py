"""Problem (34): the leader's trajectory that costs the whole platoon the least fuel.

Positions count from the point to reach, and are negative before it.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.compilation import compiled
from sumo_mixed.models.tanh_ovm import TanhLaw, tanh_accel

from .settings import PlanSettings
from .transcriptions import collocation, shooting, spline_nodes

MAX_SUBSTEP_S = 1.5
"""Longer Runge-Kutta steps come near to instability on the paper's drivers."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A platoon's state, leader first, and where it is to be."""

    position_m: Floats
    speed_m_s: Floats
    length_m: Floats
    duration_s: float
    final_speed_m_s: float
    max_speed_m_s: float
    law: TanhLaw
    """How the followers drive."""
    safe_gap_m: float = 0.0
    limit: tuple[Floats, Floats] | None = None
    """Times, and the positions that the leader must not be past by then."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A row for each vehicle and a column for each time. Speed is linear in between."""

    time_s: Floats
    position_m: Floats
    speed_m_s: Floats
    converged: bool
    cpu_s: float
    """IPOPT's share, without the building of the solver."""

    def leader_position_m(self, time_s: Floats) -> Floats:
        """At any times. After the end, the leader keeps its speed."""
        last = np.searchsorted(self.time_s, time_s, side="right") - 1
        speeds = self.speed_m_s[0, last] + np.interp(time_s, self.time_s, self.speed_m_s[0])
        position: Floats = self.position_m[0, last] + speeds / 2 * (time_s - self.time_s[last])
        return position


def interval_lengths(duration_s: float, count: int) -> Floats:
    """Even intervals of up to a second. A longer plan stretches those of its slow middle."""
    even_s = min(duration_s / count, 1.0)
    place = (np.arange(count) + 0.5) / count
    stretch = place * (1 - place) ** 2
    steps: Floats = even_s + (duration_s - even_s * count) * stretch / stretch.sum()
    return steps


def solve(problem: Problem, settings: PlanSettings) -> Solution:
    """Solve, starting from a simulation of the platoon behind a plausible leader.

    Nothing is kept from earlier solves, so a run's result does not depend on the runs before it.
    """
    size, count = len(problem.position_m), settings.intervals
    steps = interval_lengths(problem.duration_s, count)
    times, around = np.append(0.0, np.cumsum(steps)), (np.append(0.0, steps), np.append(steps, 0.0))
    farthest = _farthest_m(problem, times, settings.max_decel_m_s2)
    state = problem.position_m, problem.speed_m_s, problem.length_m
    path = np.minimum(_leader_guess(problem, times), farthest)
    guess = _simulated(*state, times, path, problem.law)
    first_points = np.stack([state[0], state[0] + state[1] * steps[0] / 2])
    speeds = 0.0, max(problem.max_speed_m_s, state[1].max())
    accels = -settings.max_decel_m_s2, settings.max_accel_m_s2
    ranges = [speeds, accels, (-np.inf, 0.0)]
    shape = size, count, settings.fuel.law(), settings.max_iterations
    if settings.hard_limits:
        ipopt = shooting(*shape, max(math.ceil(steps.max() / MAX_SUBSTEP_S), 2))
        guess = np.vstack(spline_nodes(np.vstack([first_points, guess]).T, *around)).T[1:]
        ranges += [(0.0, 0.0)] * (2 * size - 1)
        for each in (speeds, accels, (problem.safe_gap_m, np.inf)):
            ranges += [each] * (size - 1)
    else:
        ipopt = collocation(*shape)
        ranges += [(0.0, 0.0)] * (size - 1)
    lower, upper = np.repeat(np.array(ranges).T[:, :, None], count, axis=2)
    lower[2, -1], upper[2] = min(farthest[-1], -settings.arrival_tolerance_m), farthest[1:]
    weights = settings.position_weight, settings.speed_weight
    goal = problem.final_speed_m_s, *weights, problem.safe_gap_m, settings.max_accel_m_s2
    inputs = np.concatenate([*state, steps, problem.law, goal])
    began = time.process_time()
    found = ipopt(x0=guess.ravel(), p=inputs, lbg=lower.ravel(), ubg=upper.ravel())
    cpu_s, values = time.process_time() - began, found["x"].full().reshape(count, -1)
    if settings.hard_limits:
        position, speed = np.split(np.vstack([np.concatenate(state[:2]), values]).T, 2)
    else:
        position, speed = spline_nodes(np.vstack([first_points, values]).T, *around)
    return Solution(times, position, speed, ipopt.stats()["success"], cpu_s)


def _farthest_m(problem: Problem, times: Floats, max_decel_m_s2: float) -> Floats:
    """The bound on the leader's position. One that is too close already may first brake."""
    if problem.limit is None:
        return np.zeros(len(times))
    speeds = np.maximum(problem.speed_m_s[0] - max_decel_m_s2 / 2 * times, 0.0) + 0.05
    braking_m = np.append(0.0, np.cumsum((speeds[1:] + speeds[:-1]) / 2 * np.diff(times)))
    bound_m: Floats = np.maximum(
        np.interp(times, *problem.limit), problem.position_m[0] + braking_m
    )
    return bound_m.clip(max=0.0)


def _leader_guess(problem: Problem, times: Floats) -> Floats:
    """Slow down, cruise, and gather speed in time to arrive at the final one."""
    distance_m, duration_s = -problem.position_m[0], problem.duration_s
    fine = np.linspace(0, duration_s, 101)
    cruise = np.linspace(0.01, problem.max_speed_m_s, 61)[:, None]
    first, last = problem.speed_m_s[0] - cruise, problem.final_speed_m_s - cruise
    speeds = cruise + np.sign(first) * np.maximum(np.abs(first) - 1.5 * fine, 0)
    speeds += np.sign(last) * np.maximum(np.abs(last) - 1.0 * (duration_s - fine), 0)
    covered = np.cumsum(speeds[:, 1:] + speeds[:, :-1], axis=1)
    best = covered[np.argmin(np.abs(covered[:, -1] * fine[1] / 2 - distance_m))]
    path: Floats = np.interp(times, fine, np.append(0.0, best) / best[-1] - 1) * distance_m
    return path


@compiled
def _simulated(
    position: Floats, speed: Floats, length: Floats, times: Floats, path: Floats, law: TanhLaw
) -> Floats:
    """Control points, a row for each interval, of followers behind a leader on this path."""
    position, speed = position.copy(), speed.copy()
    points = np.empty((len(times) - 1, len(position)))
    for node in range(1, len(times)):
        span_s = times[node] - times[node - 1]
        substeps = int(span_s / 0.2) + 1
        speed[0] = (path[node] - path[node - 1]) / span_s
        for substep in range(substeps):
            for i in range(len(position) - 1, 0, -1):
                gap = position[i - 1] - position[i] - length[i - 1]
                speed[i] += tanh_accel(gap, speed[i], speed[i - 1], law) * span_s / substeps
            position += speed * span_s / substeps
            if node > 1 and substep == (substeps - 1) // 2:
                past_middle_s = (substep + 1 - substeps / 2) * span_s / substeps
                points[node - 2] = position - speed * past_middle_s
    points[-1] = position
    return points
