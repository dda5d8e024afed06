"""What it takes to show a run in sumo-gui."""

import os
import sys

from sumo_mixed.errors import SetupError

GUI_OPTIONS = {"start": "true", "quit-on-end": "true", "window-size": "1280,900", "delay": "150"}


def require_display() -> None:
    """Raise a `SetupError` if no window can open."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise SetupError("sumo-gui needs a display, and DISPLAY is not set; run without --gui")
