"""Finds the constants that were changed only in memory, which a worker will never see."""

import ast
import contextlib
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_LITERALS = (bool, int, float, str, tuple, list, dict)


def _constants(body: list[ast.stmt], owner: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each name that the file gives a literal value, with that value and the one in memory."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            yield from _constants(node.body, getattr(owner, node.name, None))
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name):
                with contextlib.suppress(ValueError, TypeError, AttributeError):
                    yield target.id, ast.literal_eval(node.value), getattr(owner, target.id)


def _rebound(tree: ast.Module) -> set[str]:
    """The names that the file's own code may change."""
    stores = Counter(
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store)
    )
    return {name for name, count in stores.items() if count > 1}


def unsaved_constants(files: Iterable[str]) -> Iterator[str]:
    """A warning for each, in those of these files that are imported."""
    files = set(files)
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file not in files or name in ("__main__", "__mp_main__"):  # those travel by value
            continue
        tree = ast.parse(Path(file).read_bytes())
        rebound = _rebound(tree)
        for constant, saved, held in _constants(tree.body, module):
            is_filled_later = saved in (None, [], {}) or constant in rebound
            # An enum's member, or a field's descriptor, is not the literal that defined it.
            if type(held) in _LITERALS and not is_filled_later and repr(held) != repr(saved):
                yield (
                    f"{constant} is {held!r:.40} in memory, but the runs use the "
                    f"{saved!r:.40} in {Path(file).name}; edit the file, or make it an argument "
                    "of the controller."
                )
