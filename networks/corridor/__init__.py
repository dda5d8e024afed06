"""Sun et al.'s corridor: one lane, with a signal at the end of the control zone or with none."""

from .road import Corridor

__all__ = ["Corridor"]
