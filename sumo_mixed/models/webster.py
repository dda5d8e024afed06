"""The cycle of Webster's "Traffic Signal Settings"."""

import math


def optimal_cycle_s(lost_s: float, flow_ratios: float) -> float:
    """(1.5 L + 5) / (1 - Y), where Y sums the stages' critical flow ratios; infinite from Y = 1."""
    return (1.5 * lost_s + 5) / (1 - flow_ratios) if flow_ratios < 1 else math.inf
