"""One part of a report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_TABLE_ROWS = 400


@dataclass(frozen=True)
class Section:
    """A heading with any of a paragraph, a figure and a table. All text is shown as it is."""

    title: str
    text: str = ""
    figure: "Figure | None" = None
    """Also saved under figures/ as PNG and PDF, named after the title."""
    table: "pd.DataFrame | None" = None
    finding: str = ""
    """A sentence or two with which the report opens. The section then comes first."""
