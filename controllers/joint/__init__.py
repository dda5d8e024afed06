"""`joint`: rolling-horizon signals that announce their plan, and CAVs that drive to it."""

from .controller import Joint

__all__ = ["Joint"]
