"""Level of service at a signal."""

import math
from bisect import bisect_left

SERVICE_LIMITS_S = (10, 20, 35, 55, 80)


def level_of_service(control_delay_s: float, lane_groups_ratio: float = 0.0) -> str | None:
    """The Highway Capacity Manual's letter. Its F for a V/C above 1 is for a lane group alone."""
    if math.isnan(control_delay_s):
        return None
    return (
        "F" if lane_groups_ratio > 1 else "ABCDEF"[bisect_left(SERVICE_LIMITS_S, control_delay_s)]
    )
