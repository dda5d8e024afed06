"""Makes an IDM that fits the records also leave a queue at a given saturation flow."""

from collections.abc import Mapping

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.calibration.estimation import Estimate, refined
from sumo_mixed.calibration.laws import Law
from sumo_mixed.calibration.replay import Replay
from sumo_mixed.compilation import compiled
from sumo_mixed.formats.trajectories import STEP_S
from sumo_mixed.models.car_following import IdmLaw, idm_accel
from sumo_mixed.simulation.humans.drivers import Stepping
from sumo_mixed.simulation.humans.populations import VARIED, Population
from sumo_mixed.simulation.humans.saturation import (
    QUEUE,
    SPEED_LIMIT_M_S,
    START_UP_VEHICLES,
    saturation_flow_veh_h,
)
from sumo_mixed.simulation.sumo.vehicle_types import SUMOS_CAR

_CAR_M, _LONGEST_S = 5.0, 300.0
_WEIGHT, _ROUNDS, _NEAR_ENOUGH = 100.0, 4, 0.01


@compiled
def _alike_veh_h(values: Floats) -> float:
    """The saturation flow of identical drivers, which is smooth enough to search on."""
    law = IdmLaw(SPEED_LIMIT_M_S, values[1], values[2], values[3], values[4], 4.0)
    past_m = -1.0 - (_CAR_M + law.min_gap_m) * np.arange(QUEUE)
    speeds, passed_s = np.zeros(QUEUE), np.full(QUEUE, _LONGEST_S)
    for step in range(1, int(_LONGEST_S / STEP_S)):
        for car in range(QUEUE - 1, -1, -1):
            gap_m = past_m[car - 1] - past_m[car] - _CAR_M if car else 1e6
            accel = idm_accel(gap_m, speeds[car], speeds[max(car - 1, 0)], law)
            speeds[car] = max(speeds[car] + accel * STEP_S, 0.0)
            past_m[car] += speeds[car] * STEP_S
            if past_m[car] > 0 and passed_s[car] == _LONGEST_S:
                passed_s[car] = step * STEP_S - past_m[car] / speeds[car]
        if past_m[-1] > 0:
            break
    return float(
        3600 * (QUEUE - START_UP_VEHICLES) / (passed_s[-1] - passed_s[START_UP_VEHICLES - 1])
    )


def flow_in_sumo_veh_h(law: Law, mean: Estimate, spreads: Mapping[str, float]) -> float:
    """Of the whole population in SUMO's default car, on the records' step."""
    means = {
        k.name: v for k, v in zip(law.parameters, mean.values, strict=True) if k.name in VARIED
    }
    population = Population("IDM", means, spreads)
    return saturation_flow_veh_h(SUMOS_CAR, population, Stepping(STEP_S, STEP_S, False))


def with_flow(
    law: Law, records: Replay, mean: Estimate, spreads: Mapping[str, float], wanted_veh_h: float
) -> Estimate:
    """The search goes by identical drivers, and SUMO corrects its aim."""
    for _ in range(_ROUNDS):
        flow_veh_h = flow_in_sumo_veh_h(law, mean, spreads)
        if abs(flow_veh_h / wanted_veh_h - 1) < _NEAR_ENOUGH:
            break
        aim_veh_h = _alike_veh_h(mean.values) * wanted_veh_h / flow_veh_h

        def penalty(values: Floats, aim_veh_h: float = aim_veh_h) -> float:
            return _WEIGHT * float(np.log(_alike_veh_h(values) / aim_veh_h)) ** 2

        mean = refined(law, records, mean, penalty)
    return mean
