"""The drivers of Wan et al., multi-objective coordinated control of an urban corridor."""

from .trig_eco import TrigEco

__all__ = ["TrigEco"]
