"""Du, ShangGuan and Chai, "A Coupled Vehicle-Signal Control Method at Signalized Intersections in
Mixed Traffic Environment"."""

from .controller import Cvsc

__all__ = ["Cvsc"]
