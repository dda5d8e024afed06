"""A method: a driver, a signal controller, or both."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_mixed.errors import InputError, refusing_deep_nesting
from sumo_mixed.plugins import Reference, find, wrap
from sumo_mixed.study.plans import PLAN_SUFFIXES, read_plan
from sumo_mixed.study.reads import checksum

_RESERVED = {"network", "simulation", "guard", "v2x", "search", "sweep", "report", "baseline"}


@dataclass(frozen=True)
class Method:
    """Where one class fills both roles, one object of it does too."""

    label: str
    driver: Reference | None
    signal: Reference | None

    @property
    def controllers(self) -> list[Reference]:
        """Its one or two controllers."""
        return list(dict.fromkeys(each for each in (self.driver, self.signal) if each))


def is_plan(given: str) -> bool:
    """Whether a method, or its last part, is the file of a signal plan."""
    return given.strip().lower().endswith(PLAN_SUFFIXES)


def _split(given: str, base: Path) -> tuple[str, ...]:
    """At its plus signs, but not at one inside the path of a file."""
    if is_plan(given):
        parts = given.split("+")
        for first in range(min(len(parts), 2)):
            if (base / Path(path := "+".join(parts[first:]).strip()).expanduser()).is_file():
                return (*parts[:first], path)
    without_drive = re.sub(r"^[A-Za-z]:(?=[/\\])", "", given)
    has_path = re.match(r"[^:+]*[/\\][^:]*\+|[^:+]*\+[^:/\\]*\.py:", without_drive)
    whole_is_file = has_path and (base / given.rpartition(":")[0]).is_file()
    return (given,) if whole_is_file else tuple(given.split("+"))


def _part(given: object, base: Path) -> tuple[str, Reference | None]:
    if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
        return "none", None
    if not isinstance(given, str):
        reference = wrap(given)
        return reference.target, reference
    if is_plan(given):
        path = (base / Path(given.strip()).expanduser()).absolute()
        with refusing_deep_nesting(str(path)):
            return given.strip(), replace(read_plan(path), files=((str(path), checksum(path)),))
    reference = find("controllers", "method", given, base)
    if reference.name in _RESERVED:
        raise InputError(
            f"method '{given}': '{reference.name}' is a reserved word; rename the class"
        )
    return given.strip() if ":" in given else reference.name, reference


def _in_role(reference: Reference | None, role: str) -> Reference | None:
    return reference if reference and hasattr(reference.load(), role) else None


def parse_method(given: object, base: Path = Path()) -> Method:
    """From a name, a plan's file, `driver+signal`, a class, an object, or a pair of those."""
    if isinstance(given, str):
        given = _split(given, base)
    elif isinstance(given, Path):
        given = str(given)
    parts = [_part(each, base) for each in (given if isinstance(given, tuple) else (given,))]
    label = "+".join(name for name, _ in parts)
    if len(parts) > 2:
        raise InputError(f"method '{label}' has {len(parts)} parts; write driver+signal")
    (first_name, first), (last_name, last) = parts[0], parts[-1]
    driver, signal = _in_role(first, "drive"), _in_role(last, "retime")
    if len(parts) == 1 and first and not (driver or signal):
        raise InputError(f"method '{label}' has neither a drive() nor a retime() method; add one")
    if len(parts) == 2 and first and not driver:
        raise InputError(f"method '{label}': {first_name} is not a driver; write driver+signal")
    if len(parts) == 2 and last and not signal:
        raise InputError(
            f"method '{label}': {last_name} does not time signals; write driver+signal"
        )
    return Method(label, driver, signal)
