"""A line of vehicles behind a leader that replays a drive."""

from .road import Convoy

__all__ = ["Convoy"]
