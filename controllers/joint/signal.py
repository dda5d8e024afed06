"""One junction under `joint`: it plans every second, and holds to what it has promised."""

import numpy as np

from sumo_mixed.junction import Junction, Timing
from sumo_mixed.traffic import Traffic

from .prediction import Predictor
from .search import Rules, best_plan
from .settings import JointSettings

PLAN_INTERVAL_S = 1.0
ANNOUNCED_GREENS = 4


def _rules(junction: Junction, settings: JointSettings) -> Rules:
    stages, count = junction.stages, len(junction.stages)
    stretch = [
        np.where(stage.protects, 1.0, np.where(stage.serves, settings.permissive_factor, np.inf))
        for stage in stages
    ]
    itself = np.eye(count, dtype=bool)
    return Rules(
        settings.headway_s * np.array(stretch),
        np.array(junction.change_s),
        ~itself if junction.can_skip else np.roll(itself, 1, axis=1),
        np.array([max(stage.min_green_s, PLAN_INTERVAL_S) for stage in stages], dtype=float),
        np.array([stage.max_green_s for stage in stages], dtype=float),
        settings.start_up_s,
        settings.horizon_s,
    )


class RollingPlanner:
    """Plans one junction."""

    def __init__(self, junction: Junction, settings: JointSettings) -> None:
        self._settings, self._rules = settings, _rules(junction, settings)
        self._predictor = Predictor(junction, settings)
        self._next_plan_s = -np.inf

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        """The best greens from here, unless the next switch is fixed already."""
        now, commit_s = traffic.time_s, self._settings.commit_s
        if now < self._next_plan_s - 1e-6:
            return None
        start_s = junction.green_start_s - now
        arrivals = self._predictor.arrivals(junction, traffic)
        plan = best_plan(arrivals, self._rules, junction.stage, start_s, commit_s)
        end_s = start_s + plan[0, 1]
        self._next_plan_s = now + PLAN_INTERVAL_S
        if end_s < commit_s + PLAN_INTERVAL_S:
            self._next_plan_s = now + max(end_s + traffic.step_s, PLAN_INTERVAL_S)
        return Timing(
            [(int(stage), green_s) for stage, green_s in plan[:ANNOUNCED_GREENS].tolist()]
        )
