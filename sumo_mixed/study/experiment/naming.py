"""Finds the methods and the measures that an experiment names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError, refusing_deep_nesting
from sumo_mixed.plugins import Reference, find, registered, wrap
from sumo_mixed.simulation.method import Abilities, label_of, roles_of
from sumo_mixed.study.method import Method
from sumo_mixed.study.plans import PLAN_SUFFIXES, is_planner, read_plan
from sumo_mixed.study.reads import checksum
from sumo_mixed.study.run import ENGINE_SECTIONS

_RESERVED = {"network", "simulation", "guard", "v2x", "search", "sweep", "report", "baseline"}
_VARIANT = re.compile(r"\s*([^=+:/\\]+?)\s*=(.+)")
_OTHER_TABLES = {*_RESERVED, *ENGINE_SECTIONS, "plot", "preset", "case"}


class Variant(NamedTuple):
    """A method under a label of the user's."""

    label: str
    method: object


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
        reference = replace(wrap(given), target=label_of(given))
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


def roles_in(reference: Reference | None) -> Abilities:
    """A plan times signals."""
    if reference is None:
        return Abilities()
    return Abilities(times_signals=True) if is_planner(reference) else roles_of(reference.load())


def _as_variant(given: object, base: Path) -> Variant | None:
    """`label=method`, unless the equals sign is part of a file's name."""
    if isinstance(given, str) and (found := _VARIANT.fullmatch(given)):
        file = re.sub(r"(\.py):.*", r"\1", given.strip())
        return None if (base / file).is_file() else Variant(found[1], found[2].strip())
    return given if isinstance(given, Variant) else None


def variant_label(given: object) -> str:
    """Empty for a method that has none."""
    variant = _as_variant(given, Path())
    return str(variant.label).strip().lower() if variant else ""


def _parse_variant(variant: Variant, base: Path) -> Method:
    label, method = str(variant.label).strip().lower(), parse_method(variant.method, base)
    if not re.fullmatch(r"[a-z][a-z0-9-]*", label) or method.variant_of:
        raise InputError(
            f"method '{label}={method.label}': give it one label of letters, digits and hyphens"
        )
    own = (each.name for each in method.controllers)
    if label in {"none", *_OTHER_TABLES, *registered("controllers"), *own}:
        raise InputError(
            f"method '{label}={method.label}': '{label}' is taken; choose another label"
        )
    return replace(method, label=label, variant_of=method.label)


def parse_method(given: object, base: Path = Path()) -> Method:
    """From a name, a plan's file, `driver+signal`, a class, an object, or a pair of those.

    A controller of speed limits may be one more part. Any may have a label, as `label=method`.
    """
    if variant := _as_variant(given, base):
        return _parse_variant(variant, base)
    if isinstance(given, str):
        given = _split(given, base)
    elif isinstance(given, Path):
        given = str(given)
    parts = [_part(each, base) for each in (given if isinstance(given, tuple) else (given,))]
    label = "+".join(name for name, _ in parts)
    posting = [reference for _, reference in parts if roles_in(reference).posts_limits]
    if len(set(posting)) > 1:
        raise InputError(f"method '{label}' has two parts that post speed limits; drop one")
    limits = posting[0] if posting else None
    parts = [part for part in parts if roles_in(part[1]) != Abilities(posts_limits=True)]
    if len(parts) > 2:
        raise InputError(f"method '{label}' has {len(parts)} parts; write driver+signal")
    parts = parts or [("none", None)]
    (first_name, first), (last_name, last) = parts[0], parts[-1]
    driver = first if roles_in(first).drives else None
    signal = last if roles_in(last).times_signals else None
    if len(parts) == 1 and first and not (driver or signal):
        raise InputError(f"method '{label}' has no drive(), retime() or post_limits(); add one")
    if len(parts) == 2 and first and not driver:
        raise InputError(f"method '{label}': {first_name} is not a driver; write driver+signal")
    if len(parts) == 2 and last and not signal:
        raise InputError(
            f"method '{label}': {last_name} does not time signals; write driver+signal"
        )
    return Method(label, driver, signal, limits=limits)


def parse_measure(given: object, base: Path = Path()) -> Reference:
    """From a built-in one's name, `file.py:Class`, a class or an object."""
    from sumo_mixed.simulation.measures.added import missing_parts

    reference = find("measures", "measure", given, base) if isinstance(given, str) else wrap(given)
    if missing := missing_parts(reference.load()):
        raise InputError(f"measure '{reference.name}' has no {' and no '.join(missing)}; add that")
    if reference.name in _OTHER_TABLES:
        raise InputError(f"measure '{reference.name}': that is a reserved word; rename the class")
    return reference


def check_tables(methods: Sequence[Method], measures: Sequence[Reference]) -> None:
    """A variant and a measure each have a table of settings, which nothing else may share."""
    taken = {each.name for method in methods for each in method.controllers}
    for name in (*(m.label for m in methods if m.variant_of), *(each.name for each in measures)):
        if name in taken:
            raise InputError(f"two of the methods and measures are called '{name}'; rename one")
        taken.add(name)
