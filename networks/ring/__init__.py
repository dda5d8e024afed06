"""A single-lane ring road, as in Zheng et al.'s Section VI."""

from .road import Braking, Ring, Scatter, av_places

__all__ = ["Braking", "Ring", "Scatter", "av_places"]
