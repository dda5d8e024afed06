"""How many vehicles of a standing queue one green serves."""

import functools

import numpy as np

from sumo_mixed.models.car_following import Idm, Ovm

_STEP_S = 0.1
_FIRM_BRAKING_M_S2 = 4.5
"""A driver who would have to brake harder for a yellow drives on."""


@functools.lru_cache(maxsize=256)
def served_per_green(
    driver: Idm | Ovm, length_m: float, green_s: float, max_accel_m_s2: float = np.inf
) -> int:
    """Unlike the steady saturation flow, this includes the time lost as the queue starts."""
    gap_m = float(driver.equilibrium_gap(np.float64(0.0)))
    to_line_m = gap_m + (gap_m + length_m) * np.arange(int(2 * green_s) + 10)
    speeds_m_s = np.zeros(len(to_line_m))
    for _ in range(round(green_s / _STEP_S)):
        gaps_m = np.append(1e6, np.diff(to_line_m) - length_m)
        accels_m_s2 = driver.accel(gaps_m, speeds_m_s, np.append(speeds_m_s[0], speeds_m_s[:-1]))
        speeds_m_s = np.maximum(speeds_m_s + np.minimum(accels_m_s2, max_accel_m_s2) * _STEP_S, 0)
        to_line_m = to_line_m - speeds_m_s * _STEP_S
    return int(np.sum(to_line_m < speeds_m_s**2 / (2 * _FIRM_BRAKING_M_S2)))
