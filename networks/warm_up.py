"""A road's own means leave out the same vehicles as the engine's."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def counted(trips: "pd.DataFrame") -> "pd.DataFrame":
    """The trips that were not due in the warm-up."""
    return trips[trips["counted"]] if "counted" in trips else trips
