"""Wang, Zheng, Li and Xu, "DeeP-LCC: Data-EnablEd Predictive Leading Cruise Control"."""

from .controller import DeepLcc

__all__ = ["DeepLcc"]
