"""A method: a driver, a signal controller, a controller of speed limits, or several."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import Reference
from sumo_mixed.study.reading import section

ROLES = ("driver", "signal", "limits")
TUNED = "-tuned"
"""The end of the label of a method with the settings that `tune` found."""


@dataclass(frozen=True)
class Method:
    """Where one class fills several roles, one object of it does too."""

    label: str
    driver: Reference | None
    signal: Reference | None
    variant_of: str = ""
    """For `label=method`: that method. The label then names a table of settings of its own."""
    limits: Reference | None = None

    @property
    def controllers(self) -> list[Reference]:
        """Each once."""
        return list(dict.fromkeys(filter(None, (self.driver, self.signal, self.limits))))

    @property
    def table(self) -> str:
        """The name of its own settings, which beat its controllers'. Empty for a single name."""
        if self.variant_of:
            return self.label.replace(".", "_")  # split.py:Split-tuned is no key of [split]
        parts = [each.name if each else "none" for each in (self.driver, self.signal)]
        if self.limits not in (None, self.driver, self.signal):
            parts = [each.name for each in self.controllers]
        return "+".join(parts) if "+" in self.label else ""

    def own_settings(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Its own table, under the keys of its controllers."""
        names, own = [each.name for each in self.controllers], {}
        for key, value in section(settings, self.table).items() if self.table else ():
            if "." in key and key.partition(".")[0] in names:
                own[key] = value
            elif len(names) == 1:
                own[f"{names[0]}.{key}"] = value
            else:
                keys = " or ".join(f"{self.table}.{name}.{key}" for name in names)
                hint = f"write {keys}" if names else "it has no controller"
                method = self.variant_of or self.label
                raise InputError(f"{self.table}.{key} is no setting of {method}; {hint}")
        return own
