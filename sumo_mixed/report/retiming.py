"""Released result folders name this module as their analysis."""

from sumo_mixed.report.sections.retiming import sections

__all__ = ["sections"]
