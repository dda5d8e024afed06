"""Controllers for a freeway's bottlenecks: on-ramps and lane drops."""

from .alinea import Alinea
from .merge import Merge
from .vsl import Vsl

__all__ = ["Alinea", "Merge", "Vsl"]
