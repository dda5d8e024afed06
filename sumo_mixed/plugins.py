"""Finds controllers, networks and studies by name, the built-in ones and a user's alike."""

import copy
import functools
import hashlib
import importlib
import importlib.util
import inspect
import io
import os
import site
import sys
import sysconfig
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, unknown


@functools.cache
def registered(group: str) -> dict[str, str]:
    """The entry points of `sumo_mixed.<group>`, as name and target."""
    return {point.name.lower(): point.value for point in entry_points(group=f"sumo_mixed.{group}")}


def built_in_networks() -> list[str]:
    """The registered networks that need no file."""
    return [name for name in registered("networks") if name != "sumocfg"]


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), "/proc", "/sys", "/dev"]
    folders.append(os.path.dirname(__file__))
    for part in ("controllers", "networks", "experiments"):
        folders += importlib.import_module(f"sumo_mixed.{part}").__path__
    return tuple(os.path.join(folder, "") for folder in folders)


def is_users_file(path: str) -> bool:
    """Whether it is no part of Python, a library, the toolkit or the system."""
    is_generated = path.endswith((".nbi", ".nbc")) or ".egg-info" in path  # numba's, and pip's
    return not (is_generated or path.startswith(_installed_folders()))


@dataclass(frozen=True)
class Reference:
    """A class or function, in a form that another process can load."""

    name: str
    """Lower case. It is the table that holds the object's settings."""
    target: str
    """`module:attribute` or `file.py:attribute`."""
    fingerprint: str
    """Changes when a user's code does."""
    source: bytes | None = None
    pickled: bytes | None = None
    files: tuple[tuple[str, str], ...] = ()
    """The user's files that the fingerprint covers, each with its checksum."""
    is_users: bool = False
    original: Any = field(default=None, compare=False, repr=False)
    """What was pickled, in the process that pickled it."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "original": None}

    def load(self) -> Any:
        """The object. A file is run afresh each time, so no run inherits another's state."""
        if self.original is not None:
            # Unpickling a notebook's class here would rebind it to a copy of its globals.
            return self.original
        if self.pickled is not None:
            import cloudpickle

            return cloudpickle.loads(self.pickled)
        place, _, attribute = self.target.rpartition(":")
        if self.source is None:
            module = importlib.import_module(place)
        else:
            _import_from(Path(place).parent, dict(self.files))
            module = _run_file(Path(place), self.source)
        if not hasattr(module, attribute):
            known = [
                n
                for n, v in vars(module).items()
                if getattr(v, "__module__", "") == module.__name__
            ]
            raise unknown(f"name in {Path(place).name}:", attribute, known)
        return getattr(module, attribute)


def _import_from(folder: Path, files: Iterable[str]) -> None:
    """Make these modules importable, though another controller's may have the same names."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    for top in {Path(file).relative_to(folder).parts[0].removesuffix(".py") for file in files}:
        try:
            spec = importlib.util.find_spec(top)
        except (ImportError, ValueError):
            continue
        if not (spec and spec.has_location and spec.origin and is_users_file(spec.origin)):
            continue
        if Path(spec.origin).resolve() not in (folder / f"{top}.py", folder / top / "__init__.py"):
            sys.path.insert(0, sys.path.pop(sys.path.index(str(folder))))
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]


def _run_file(path: Path, source: bytes) -> types.ModuleType:
    module = types.ModuleType(f"_sumo_mixed_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def _imported_beside(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """A file, and the modules and packages in its folder that it imports, directly or not."""
    import ast

    found[path] = path.read_bytes()
    for node in ast.walk(ast.parse(found[path], path)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", None) or alias.name for alias in node.names]
            for top in {name.partition(".")[0] for name in names} - {"sumo_mixed"}:
                for file in (
                    path.with_name(f"{top}.py"),
                    *sorted((path.parent / top).rglob("*.py")),
                ):
                    if file.is_file() and file not in found:
                        _imported_beside(file, found)
    return found


def _module_sources(module: str) -> dict[Path, bytes]:
    """The whole top-level package. The toolkit's own code has its own fingerprint."""
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None)
    if top == "sumo_mixed" or not file or not Path(file).is_file():
        return {}
    if Path(file).name == "__init__.py":
        return {path: path.read_bytes() for path in sorted(Path(file).parent.rglob("*.py"))}
    return _imported_beside(Path(file).absolute(), {})


def _checksums(sources: Mapping[Path, bytes]) -> tuple[tuple[str, str], ...]:
    return tuple((str(path), _digest(content)) for path, content in sources.items())


def _is_users(module: str) -> bool:
    return module.partition(".")[0] != "sumo_mixed"


def find(group: str, what: str, text: str, base: Path = Path()) -> Reference:
    """Resolve an entry point's name, `module:Class`, or `file.py:Class` relative to `base`."""
    text = text.strip()
    known = registered(group)
    name = text.lower().replace("_", "-")
    target = known.get(name, text)
    place, _, attribute = target.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"{what} '{text}' names no class; write {text}:ClassName")
    if not place:
        raise unknown(what, text, [*known, *(["none"] if what == "method" else [])])
    name = name if name in known else attribute.lower()
    try:
        if not place.endswith(".py"):
            Reference(name, target, "").load()
            sources = _module_sources(place)
            fingerprint, files = _digest(*sources.values()), _checksums(sources)
            return Reference(name, target, fingerprint, files=files, is_users=_is_users(place))
        path = (base / Path(place).expanduser()).resolve()
        if not path.is_file():
            raise InputError(f"{what} '{text}': there is no file {path}")
        sources = _imported_beside(path, {})
        target, fingerprint = f"{path}:{attribute}", _digest(*sources.values())
        reference = Reference(
            name, target, fingerprint, sources[path], files=_checksums(sources), is_users=True
        )
        reference.load()
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{what} '{text}' does not load: {type(error).__name__}: {error}"
        ) from error
    return reference


def _pickled(thing: object) -> tuple[bytes, list[str]]:
    """With the user's modules that it refers to, which a worker imports from their files."""
    import cloudpickle

    modules: set[str] = set()

    class Noting(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, types.ModuleType):
                modules.add(part.__name__)
            elif isinstance(part, type | types.FunctionType):
                modules.add(part.__module__)
            return super().reducer_override(part)

    Noting(file := io.BytesIO()).dump(thing)
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in modules}
    return file.getvalue(), sorted(name for name, at in files.items() if at and is_users_file(at))


def wrap(thing: object) -> Reference:
    """A reference to a class or an object that is already in memory."""
    kind = thing if isinstance(thing, type) else type(thing)
    try:
        pickled, modules = _pickled(thing)
    except Exception as error:
        raise InputError(f"{kind.__name__} cannot be sent to a worker process: {error}") from error
    sources: dict[Path, bytes] = {}
    for module in dict.fromkeys([kind.__module__, *modules]):
        sources |= _module_sources(module)
    return Reference(
        kind.__name__.lower(),
        kind.__name__,
        _digest(pickled, *sources.values()),
        pickled=pickled,
        files=_checksums(sources),
        is_users=_is_users(kind.__module__) or bool(modules),
        original=thing,
    )


def parameter_model(kind: Any) -> tuple[Any, bool]:
    """The model of a class's constructor, and whether it is one argument named `settings`."""
    from pydantic import ConfigDict, create_model

    from sumo_mixed.settings import Settings

    if not isinstance(kind, type) or kind.__init__ is object.__init__:  # type: ignore[misc]
        return Settings, False
    parameters = inspect.signature(kind).parameters
    hints = typing.get_type_hints(kind.__init__, include_extras=True)  # type: ignore[misc]
    if list(parameters) == ["settings"] and "settings" in hints:
        return hints["settings"], True

    class Open(Settings):
        model_config = ConfigDict(arbitrary_types_allowed=True)

    fields: dict[str, Any] = {
        name: (hints.get(name, Any), ... if p.default is p.empty else p.default)
        for name, p in parameters.items()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }
    return create_model(kind.__name__, __base__=Open, **fields), False


def construct(reference: Reference, values: Mapping[str, Any]) -> Any:
    """A new object of the referenced class, with these parameters."""
    from sumo_mixed.settings import validate

    kind = reference.load()
    if not isinstance(kind, type):
        return copy.deepcopy(kind) if kind is reference.original else kind
    model, takes_settings = parameter_model(kind)
    settings = validate(model, values, reference.name)
    if takes_settings:
        return kind(settings)
    return kind(**{name: getattr(settings, name) for name in settings.model_fields_set})
