"""Chen et al., "Mixed platoon control of automated and human-driven vehicles at a signalized
intersection: dynamical analysis and optimal control", and its baseline."""

from .pcc_plus import PccPlus
from .platoon import Platoon

__all__ = ["PccPlus", "Platoon"]
