"""A user's analysis, copied from a released one, imports from here."""

from sumo_mixed.study.analysis.comparison import varying

__all__ = ["varying"]
