"""The varying horizon and the green window allocation (Algorithm A1), for one stream."""

from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.models.car_following import Idm

from .big_m import gurobi_environment, solve_big_m
from .cuts import search_cuts, try_every_cut
from .prediction import CloseLaw, last_travel_m
from .problem import PASS_MARGIN_M, Plan, Problem, Stream, growing_knots, reach_m
from .settings import LONGEST_HORIZON_S, MpcSettings


@dataclass(frozen=True, eq=False)
class Situation:
    """A stream and the vehicles ahead of it. Times count from now."""

    vehicles: Stream
    first: int
    """The place of the stream's first vehicle."""
    observed_m_s2: Floats
    greens_s: Floats
    """The start and end of each green window, a row for each."""
    passed_by_s: Floats
    """When the last plan had each vehicle past the line; infinite if it did not."""


@dataclass(frozen=True, eq=False)
class Decision:
    """An entry for each vehicle of the stream."""

    accel_m_s2: Floats
    """Until the next update. NaN where a solve failed."""
    passed_by_s: Floats


class Planner:
    """Poses and solves the one or two problems of an update."""

    def __init__(self, settings: MpcSettings, human: Idm) -> None:
        self._settings, self._human = settings, human
        self.accel_m_s2 = settings.accel_m_s2 or human.accel_m_s2
        self.decel_m_s2 = settings.decel_m_s2 or human.decel_m_s2
        self._gurobi = gurobi_environment() if settings.solver == "gurobi" else None

    def close_law(self, step_s: float) -> CloseLaw:
        """The parameters of `close_following_accel`."""
        return CloseLaw(self.accel_m_s2, self.decel_m_s2, self._settings.min_gap_m, step_s)

    def _timing(self, greens_s: Floats) -> tuple[Floats, int, int]:
        """The reds, the horizon, and the horizon a cycle on, all counted in updates."""
        settings = self._settings
        # Yellow counts as red, and so does any part of an update that is not green throughout.
        starts = np.maximum(np.ceil(greens_s[:, 0] / settings.update_s - 1e-6), 0.0)
        ends = np.floor(greens_s[:, 1] / settings.update_s + 1e-6)
        starts, ends = starts[ends > starts], ends[ends > starts]
        reds = np.column_stack([np.append(0.0, ends), np.append(starts, np.inf)])
        horizon = fixed = round(settings.horizon_s / settings.update_s)
        if settings.horizon == "varying" and len(ends):
            horizon = ends[0] if np.isfinite(ends[0]) else starts[0] + fixed
        cycle = ends[1] - ends[0] if len(ends) > 1 and np.isfinite(ends[1]) else 0
        longest = LONGEST_HORIZON_S / settings.update_s
        return (
            reds[reds[:, 1] > reds[:, 0]],
            int(min(horizon, longest)),
            int(min(horizon + cycle, longest)),
        )

    def decide(self, situation: Situation) -> Decision:
        """Algorithm A1."""
        settings, vehicles, first = self._settings, situation.vehicles, situation.first
        reds, horizon, extended = self._timing(situation.greens_s)
        allocates = settings.allocation and extended > horizon
        accel, passed_by_s = np.full(len(vehicles), np.nan), np.full(len(vehicles), np.inf)
        planned = np.full((len(vehicles), horizon), np.nan)
        head = vehicles[first : first + 1]
        reach = reach_m(head, self.accel_m_s2, horizon * settings.update_s)
        # If the first CAV cannot pass, nothing of the first plan would be kept.
        is_hopeless = allocates and bool(reach[0] < head.line_m[0] + PASS_MARGIN_M)
        rest = first
        for length in (horizon, extended)[is_hopeless : 1 + allocates]:
            problem = self._pose(situation, rest, planned, reds, length)
            plan = self._solve(problem, situation.passed_by_s[rest:])
            if plan is None:
                accel[rest:] = np.nan
                break
            accel[rest:] = plan.accel_m_s2[:, 0]
            has_passed = plan.travel_m > problem.stream.line_m[:, None]
            crossing_s = problem.knots_s[has_passed.argmax(axis=1)]
            passed_by_s[rest:] = np.where(has_passed[:, -1], crossing_s, np.inf)
            is_left = problem.stream.is_cav & (plan.travel_m[:, -1] < problem.pass_beyond_m)
            if length == extended or not allocates or not is_left.any():
                break
            updates = np.rint(np.diff(problem.knots_s) / settings.update_s).astype(int)
            cavs = problem.stream.is_cav.nonzero()[0]
            planned[rest + cavs] = np.repeat(plan.accel_m_s2[cavs], updates, axis=1)
            rest += int(is_left.argmax())
        return Decision(accel[first:], passed_by_s[first:])

    def _pose(
        self, situation: Situation, first: int, planned: Floats, reds: Floats, horizon: int
    ) -> Problem:
        settings = self._settings
        spans = np.minimum(reds[reds[:, 0] < horizon], horizon).astype(int).tolist()
        knots = list(range(horizon + 1))
        if settings.solver == "piqp":
            knots = growing_knots(horizon, (switch for span in spans for switch in span))
        leader_travel_m = np.zeros(horizon + 1)
        if first:
            leader_travel_m = last_travel_m(
                situation.vehicles[:first],
                situation.observed_m_s2,
                planned,
                reds * settings.update_s,
                self._human,
                self.close_law(settings.update_s),
                horizon,
            )
        return Problem(
            situation.vehicles[first:],
            np.array(knots) * settings.update_s,
            tuple((knots.index(start), knots.index(end)) for start, end in spans),
            leader_travel_m[knots],
            self.accel_m_s2,
            self.decel_m_s2,
            settings,
        )

    def _solve(self, problem: Problem, passed_by_s: Floats) -> Plan | None:
        if self._settings.solver == "gurobi":
            return solve_big_m(problem, self._gurobi)
        if self._settings.solver == "exact":
            return try_every_cut(problem)
        # Half-way through a red, so that a switch may have moved a little since the last plan.
        middles_s = (problem.knots_s[list(red)].mean() for red in problem.reds)
        return search_cuts(problem, tuple(int((passed_by_s <= s).sum()) for s in middles_s))
