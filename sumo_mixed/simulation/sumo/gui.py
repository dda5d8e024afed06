"""What it takes to show a run in sumo-gui."""

import os
import sys
from pathlib import Path

from sumo_mixed.errors import SetupError

VIEW, SCHEME, TEXT_KEY = "View #0", "real world", "sumo-mixed.text"
_VIEW_SETTINGS = f"""<viewsettings><scheme name="{SCHEME}">
<vehicles vehicle_minSize="3" vehicle_exaggeration="1.3"/>
<pois poiText_show="1" poiTextParam="{TEXT_KEY}"
 poiText_size="70" poiText_color="white" poiText_bgColor="0,0,0,190" poiText_constantSize="1"/>
</scheme></viewsettings>"""


def gui_options(scratch: Path) -> dict[str, object]:
    """Those for the window. The view settings that they name are written into `scratch`."""
    (view := scratch / "view.xml").write_text(_VIEW_SETTINGS, "utf-8")
    window = {"start": "true", "quit-on-end": "true", "window-size": "1280,900"}
    return {**window, "gui-settings-file": view}


def require_display() -> None:
    """Raise a `SetupError` if no window can open."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise SetupError("sumo-gui needs a display, and DISPLAY is not set; run without --gui")
