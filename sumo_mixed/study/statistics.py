"""A user's analysis, copied from a released one, imports from here."""

from sumo_mixed.study.analysis.statistics import select

__all__ = ["select"]
