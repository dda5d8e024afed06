"""Du et al.'s intersection: four legs, three lanes each way, four phases, twelve routes."""

from .road import Intersection

__all__ = ["Intersection"]
