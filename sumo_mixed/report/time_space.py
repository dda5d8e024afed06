"""A user's analysis, copied from a released one, imports from here."""

from sumo_mixed.report.figures.time_space import draw_time_space, time_space_figure

__all__ = ["draw_time_space", "time_space_figure"]
