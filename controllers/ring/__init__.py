"""Zheng, Wang and Li, "Smoothing Traffic Flow via Control of Autonomous Vehicles"."""

from .h2 import H2
from .heuristics import FollowerStopper, PiSaturation

__all__ = ["H2", "FollowerStopper", "PiSaturation"]
