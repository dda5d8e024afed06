"""One run: its checked settings, the key under which it is stored, and its execution."""

import contextlib
import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_mixed.column_types import Detail
from sumo_mixed.errors import InputError, gathered_warnings
from sumo_mixed.plugins import Reference, construct, find, parameter_model
from sumo_mixed.scenario import Network, Scenario
from sumo_mixed.settings import validate
from sumo_mixed.simulation.humans.settings import HumanSettings
from sumo_mixed.simulation.settings import (
    CavSettings,
    FleetSettings,
    GuardSettings,
    SensingSettings,
    SignalSettings,
    SimulationSettings,
    V2xSettings,
)
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.simulation.sumo.scratch import temporary_folder
from sumo_mixed.simulation.sumo.step_length import shortening_words
from sumo_mixed.study import reads
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.method import ROLES, Method
from sumo_mixed.study.reading import flatten, nest, section
from sumo_mixed.study.versions import versions

if TYPE_CHECKING:
    from sumo_mixed.simulation.census import Listed
    from sumo_mixed.simulation.engine import Outcome, Setup
    from sumo_mixed.simulation.loop import Loop

ENGINE_SECTIONS: dict[str, Any] = {
    "simulation": SimulationSettings,
    "guard": GuardSettings,
    "v2x": V2xSettings,
    "humans": HumanSettings,
    "fleet": FleetSettings,
    "cav": CavSettings,
    "sensing": SensingSettings,
    "signals": SignalSettings,
}
_YIELDING = ("humans", "fleet", "cav", "sensing", "signals")
"""A user's class may have one of these names. The table is then its own."""


def taken_tables(methods: Iterable[Method]) -> set[str]:
    """The engine's tables that a user's controller of the same name has to itself."""
    return {each.name for method in methods for each in method.controllers}.intersection(_YIELDING)


def longest_step_s(fleet: FleetSettings, humans: HumanSettings) -> float | None:
    """That these drivers allow; None for any."""
    limits_s = fleet.shortest_headway_s, humans.population and humans.population.longest_step_s
    return min((each for each in limits_s if isinstance(each, float)), default=None)


def digest(value: object) -> str:
    """A short hash of anything that JSON can hold."""
    text = json.dumps(value, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _input_hashes(network: Network, resolved: Mapping[str, Any]) -> dict[str, str]:
    """Always from the contents: no time stamp shows every edit on every system."""
    words = resolved["simulation"]["sumo_options"]
    sumo = read_configuration(getattr(network, "sumocfg", None), words)
    files = dict.fromkeys([*network.input_files(), *sumo.input_files()])
    variables = {f"--{name}": digest(text) for name, text in sumo.substitutions().items()}
    return {str(path): reads.checksum(path) for path in files} | variables


def _plain(settings: Any) -> Any:
    return json.loads(json.dumps(settings.model_dump(), default=str))


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)


@dataclass(frozen=True)
class Config:
    """All that a run depends on, apart from its penetration and seed."""

    method: Method
    network_kind: Reference
    given: Mapping[str, Mapping[str, Any]]
    """The user's settings, by section."""
    resolved: Mapping[str, Any]
    """The same with every default, and the hashes of code and files."""
    backend: Backend
    fingerprint: str
    engine: Mapping[str, Any]
    """The engine's settings objects, by section."""
    code: str
    """The hash of the toolkit's code."""
    measures: tuple[Reference, ...] = ()

    @property
    def input_files(self) -> dict[str, str]:
        """The files that the fingerprint covers, with their checksums."""
        references = (self.network_kind, *self.method.controllers, *self.measures)
        return {**self.resolved["inputs"], **dict(p for each in references for p in each.files)}

    @property
    def fleet(self) -> FleetSettings:
        """How CAVs drive without a command."""
        fleet: FleetSettings = self.engine["fleet"]
        return fleet

    @property
    def detail(self) -> Detail:
        """How much its runs measure."""
        simulation: SimulationSettings = self.engine["simulation"]
        return simulation.detail

    @property
    def network(self) -> Any:
        """The network's settings object."""
        self._watch()
        return validate(self.network_kind.load(), self.given["network"], "network")

    def _watch(self) -> None:
        """Every use of a run starts with its network, and so before any code of the user's."""
        sections = {"network": self.network_kind}
        sections |= {each.name: each for each in (*self.method.controllers, *self.measures)}
        if users := [name for name, reference in sections.items() if reference.is_users]:
            reads.watch(self.input_files, _texts([self.resolved.get(name) for name in users]))

    def check_inputs(self, network: Network) -> None:
        """Raise an error if the scenario is no longer the one in the fingerprint."""
        if _input_hashes(network, self.resolved) != self.resolved["inputs"]:
            raise RuntimeError("the scenario's files have changed since the sweep began")

    def under(self, signal: Reference | None, label: str = "") -> "Config":
        """The same driver and settings, with a signal method that has no settings."""
        method = replace(self.method, signal=signal, label=label or self.method.label)
        given = {**self.given, **({signal.name: {}} if signal else {})}
        code = {role: each for role, each in self.resolved["code"].items() if role != "signal"}
        code |= {"signal": [signal.target, signal.fingerprint]} if signal else {}
        return self._changed({"code": code}, method=method, given=given)

    def with_settings(self, values: Mapping[str, Any]) -> "Config":
        """With these values for its controllers, by dotted keys."""
        given, resolved = dict(self.given), {}
        for each in self.method.controllers:
            own = given[each.name] = nest(flatten(given[each.name]) | section(values, each.name))
            resolved[each.name] = _plain(validate(parameter_model(each.load())[0], own, each.name))
        return self._changed(resolved, given=given)

    def measuring(self, detail: Detail) -> "Config":
        """The same traffic, for a search that wants this much of it and no other measure."""
        engine = {
            **self.engine,
            "simulation": self.engine["simulation"].model_copy(update={"detail": detail}),
        }
        resolved = {"simulation": self.resolved["simulation"] | {"detail": detail}}
        resolved["code"] = {k: v for k, v in self.resolved["code"].items() if k != "measures"}
        return self._changed(resolved, engine=engine, measures=())

    def _changed(self, resolved: Mapping[str, Any], **changes: Any) -> "Config":
        resolved = {**self.resolved, **resolved}
        fingerprint = digest([resolved, self.backend, versions()])
        return replace(self, resolved=resolved, fingerprint=fingerprint, **changes)

    def describe(self) -> str:
        """The road, its drivers and what limits the controllers, for the report."""
        parts = (self.network, *(self.engine[name] for name in _YIELDING))
        return " ".join(filter(None, (part.describe() for part in parts)))

    def step_words(self, scenario: Scenario) -> tuple[str, ...]:
        """The words for SUMO that shorten the scenario's step, unless the user has forced one."""
        simulation = self.resolved["simulation"]
        at_most_s = simulation["max_step_s"] or longest_step_s(self.fleet, self.engine["humans"])
        if not at_most_s or "step_s" in self.given["network"]:
            return ()
        return shortening_words(scenario.config, simulation["sumo_options"], at_most_s)

    def step_s(self) -> float:
        """The step of its runs."""
        with temporary_folder() as folder:
            scenario = self.network.build(folder, 1, 0.0)
            words = (*self.resolved["simulation"]["sumo_options"], *self.step_words(scenario))
            return read_configuration(scenario.config, words).seconds("step-length")


def configure(
    method: Method,
    settings: Mapping[str, Any],
    base: Path,
    backend: Backend = "libsumo",
    measures: Sequence[Reference] = (),
    rivals: Iterable[Method] = (),
) -> Config:
    """Check flat `settings` for one method. Files are named relative to `base`."""
    taken, plugins = taken_tables([method, *rivals]), [*method.controllers, *measures]
    engine = {name: model for name, model in ENGINE_SECTIONS.items() if name not in taken}
    names = ["network", *engine, *(each.name for each in plugins)]
    settings = {**settings, **method.own_settings(settings)}
    given = {name: nest(section(settings, name)) for name in names}
    if "file" in given["network"]:
        given["network"]["file"] = (
            base / Path(str(given["network"]["file"])).expanduser()
        ).resolve()
        given["network"]["file"] = str(given["network"]["file"])
    kind_name = given["network"].pop("kind", "sumocfg" if "file" in given["network"] else None)
    if kind_name is None:
        raise InputError('network.kind is missing; add [network] with, say, kind = "intersection"')
    kind = find("networks", "network.kind", str(kind_name), base)
    if not (isinstance(kind.load(), type) and issubclass(kind.load(), Network)):
        raise InputError(f"network.kind = '{kind_name}' is not a Network class")
    models = {"network": kind.load(), **engine}
    models |= {each.name: parameter_model(each.load())[0] for each in plugins}
    checked = {name: validate(model, given[name], name) for name, model in models.items()}
    resolved = {name: _plain(values) for name, values in checked.items()}
    resolved["network"]["kind"] = kind.name
    resolved["inputs"] = _input_hashes(checked["network"], resolved)
    roles = {"network": kind} | {role: getattr(method, role) for role in ROLES}
    resolved["code"] = {role: [r.target, r.fingerprint] for role, r in roles.items() if r}
    if measures:
        resolved["code"]["measures"] = [[each.target, each.fingerprint] for each in measures]
    fingerprint = digest([resolved, backend, versions()])
    own = {k: checked[k] if k in engine else model() for k, model in ENGINE_SECTIONS.items()}
    code = versions()["code"]
    return Config(method, kind, given, resolved, backend, fingerprint, own, code, tuple(measures))


@dataclass(frozen=True, slots=True)
class Run:
    """One row of runs.csv, before it has run."""

    config: Config
    penetration: float
    seed: int
    point: Mapping[str, Any] = field(default_factory=dict)
    """Its values of the swept keys."""
    trajectories: bool = False
    geometry: bool = False
    """Whether to keep the network's shapes. They are the same in every seed, so the first does."""

    def __post_init__(self) -> None:
        if self.config.detail != "full":
            object.__setattr__(self, "trajectories", False)
            object.__setattr__(self, "geometry", False)

    @property
    def key(self) -> str:
        """Equal only for runs that must give equal results, if their code reads the same data."""
        return digest([self.config.fingerprint, float(self.penetration), self.seed])

    @property
    def identity(self) -> dict[str, Any]:
        """Its leading columns in runs.csv."""
        head = {"method": self.config.method.label, "penetration": self.penetration}
        return {**head, "seed": self.seed, **self.point}

    def _prepare(
        self, folder: Path, gui: bool = False, is_stored: bool = False
    ) -> tuple[Scenario, "Setup"]:
        from sumo_mixed.simulation.engine import Setup

        config, method = self.config, self.config.method
        network = config.network
        config.check_inputs(network)
        made = {each: construct(each, config.given[each.name]) for each in method.controllers}
        setup = Setup(
            self.seed,
            self.penetration,
            made[method.driver] if method.driver else None,
            made[method.signal] if method.signal else None,
            **(config.measuring("full") if gui else config).engine,  # the window shows its figures
            backend=config.backend,
            gui=gui,
            trajectories=self.trajectories,
            measures=tuple(construct(each, config.given[each.name]) for each in config.measures),
            geometry=self.geometry or self.seed == 1,
            is_stored=is_stored,
            limits=made[method.limits] if method.limits else None,
            title=f"{method_name(method.label)}, {self.penetration:.0%} CAVs" if gui else "",
        )
        if isinstance(setup.signal, Planner):
            setup = replace(setup, signal=None, plan=setup.signal.programs(self))
        scenario = network.build(folder, self.seed, self.penetration)
        words = (*setup.simulation.sumo_options, *config.step_words(scenario))
        simulation = setup.simulation.model_copy(update={"sumo_options": words})
        return scenario, replace(setup, simulation=simulation)

    def check(self) -> None:
        """Raise any `InputError` that starting this run would."""
        from sumo_mixed.simulation.engine import check

        with temporary_folder() as folder:
            check(*self._prepare(folder))

    def vehicles(self) -> "list[Listed]":
        """Those of its scenario, by a dry run."""
        from sumo_mixed.simulation.census import census

        with temporary_folder() as folder:
            scenario, setup = self._prepare(folder)
            configuration = read_configuration(scenario.config, setup.simulation.sumo_options)
            return census(configuration, self.seed, setup.backend)

    @contextlib.contextmanager
    def loaded(self) -> Iterator["Loop"]:
        """In this process, ready for its first step."""
        from sumo_mixed.simulation.engine import looping

        with (
            temporary_folder() as folder,
            looping(*self._prepare(folder)) as loop,
        ):
            yield loop

    def execute(self, gui: bool = False, is_stored: bool = False) -> "Outcome":
        """Run in this process."""
        from sumo_mixed.simulation.engine import simulate

        with (
            gathered_warnings() as warnings,
            temporary_folder() as folder,
        ):
            outcome = simulate(*self._prepare(folder, gui, is_stored))
        if self.config.resolved["inputs"]:  # SUMO reads its routes as it goes
            self.config.check_inputs(self.config.network)
        return replace(outcome, warnings=warnings)


class Planner(ABC):
    """A signal method that settles its programs before the run."""

    @abstractmethod
    def programs(self, run: Run) -> bytes:
        """An additional file of `tlLogic` elements."""
