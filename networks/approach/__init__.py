"""Chen et al.'s road: one arm of a fixed-time intersection, in its three zones."""

from .road import Approach

__all__ = ["Approach"]
