"""Sun, Zhang, Liu and He, "Optimal control of connected autonomous vehicles in a mixed traffic
corridor"."""

from .controller import Mpc

__all__ = ["Mpc"]
