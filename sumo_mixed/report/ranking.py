"""Released result folders name this module as their analysis."""

from sumo_mixed.report.sections.ranking import sections

__all__ = ["sections"]
