"""Keeps the folders of the author's machine out of a page that will be passed on."""

import re
from collections.abc import Iterator
from pathlib import PurePath, PureWindowsPath

from sumo_mixed.study.analysis.result import ResultTables

_ABSOLUTE = re.compile(r"[/\\]|[A-Za-z]:[/\\]")
_ANY_FOLDER = re.compile(r"""(?<![^\s"'(\[=+])(?:[A-Za-z]:)?(?:[/\\][^/\\\s"']+)+[/\\]""")


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from (value, value.partition("+")[2])
    elif isinstance(value, dict | list):
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(each)


class Paths:
    """The folders that a result names are cut whole, since they may have spaces in them."""

    def __init__(self, result: ResultTables) -> None:
        named = [result.manifest[key] for key in ("settings", "overrides", "analysis")]
        files = filter(_ABSOLUTE.match, _texts([*named, result.methods]))
        paths = ((PureWindowsPath if "\\" in file else PurePath)(file) for file in files)
        folders = {str(folder) for path in paths for folder in path.parents[:-1]}
        longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True))) or "(?!)"
        self._known = re.compile(rf"(?<![\w.])(?:{longest_first})[/\\]+")

    def cut(self, text: str) -> str:
        """With each absolute path cut to its file's name."""
        return _ANY_FOLDER.sub("", self._known.sub("", text))
