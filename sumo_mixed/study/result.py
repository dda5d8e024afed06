"""A user's analysis, copied from a released one, imports from here."""

from sumo_mixed.result import Result

__all__ = ["Result"]
