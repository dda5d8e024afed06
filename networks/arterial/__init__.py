"""Wan et al.'s corridor: one lane through any number of signals that share a fixed cycle."""

from .road import Arterial

__all__ = ["Arterial"]
