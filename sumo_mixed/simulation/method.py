"""A method's roles and needs, and the one adapter that reads them off a user's class."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from sumo_mixed.control import Commands, Device, Road, SpeedLimits, SumoLogic
from sumo_mixed.errors import ControllerError
from sumo_mixed.junction import Actuation, Junction, Timing
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.traffic import Traffic

if TYPE_CHECKING:
    from sumo_mixed.simulation.sight import Sight

Answers = Mapping[int, Timing | Actuation | None]
"""By `Junction.index`."""


@dataclass(frozen=True)
class Needs:
    """What a controller asks of the engine."""

    leaders: bool = True
    every_vehicle: bool = True
    """False for one that can do with the lane, length, speed and wait of those on stop lanes."""
    cycle: bool = False
    """It shares out a cycle, which NEMA rings do not have."""
    is_centralized: bool = False
    device: Device | None = None
    sumo_logic: SumoLogic | None = None


@dataclass(frozen=True, eq=False)
class Controller:
    """All that the engine calls. A role that it does not fill is None."""

    drive: Callable[[Traffic], Commands | Sequence[Commands] | None] | None = None
    retime: Callable[[Sequence[Junction], Traffic], Answers] | None = None
    start: Callable[[Road], object] | None = None
    summary: Callable[[], Any] | None = None
    look: "Callable[[Sight], None] | None" = None
    """For a learner: called at every step before it is asked, and once more after the last."""
    needs: Needs = Needs()
    post_limits: Callable[[Traffic], SpeedLimits | None] | None = None


class StatesRoles(ABC):
    """An object that states its roles, as those of an `rl.Policy` depend on its arguments."""

    label: str
    """In the results."""

    @abstractmethod
    def controller(self) -> Controller:
        """Its record."""


def _function(thing: object, name: str) -> Any:
    """An attribute that merely shares the name, such as a start time, is not one."""
    return found if callable(found := getattr(thing, name, None)) else None


def _instance(thing: object, name: str, kind: type) -> Any:
    """Most PyTorch code has a `device` too."""
    return found if isinstance(found := getattr(thing, name, None), kind) else None


def _retiming(thing: object) -> Callable[[Sequence[Junction], Traffic], Answers] | None:
    retime, retime_all = _function(thing, "retime"), _function(thing, "retime_all")

    def one_by_one(junctions: Sequence[Junction], traffic: Traffic) -> Answers:
        return {junction.index: retime(junction, traffic) for junction in junctions}

    def together(junctions: Sequence[Junction], traffic: Traffic) -> Answers:
        answers = retime_all(junctions, traffic)
        if not (type(answers) is dict or hasattr(answers, "items")):
            raise ControllerError(
                f"retime_all() returned {answers!r:.60}, not a dict of answers by junction.index"
            )
        for key in answers:
            if not (type(key) is int or isinstance(key, Integral)) or key < 0:
                raise ControllerError(f"retime_all() answered for {key!r}, not a junction.index")
        return cast(Answers, answers)

    return together if retime_all else retime and one_by_one


def adapt(thing: object) -> Controller:
    """Reads the optional parts that docs/guides/add-controller.md lists."""
    if isinstance(thing, StatesRoles):
        return thing.controller()
    needs = Needs(
        leaders=not getattr(thing, "ignores_leaders", False),
        cycle=bool(getattr(thing, "needs_cycle", False)),
        is_centralized=bool(getattr(thing, "centralized", False)),
        device=_instance(thing, "device", Device),
        sumo_logic=_instance(thing, "sumo_logic", SumoLogic),
    )
    drive, start, summary = (_function(thing, name) for name in ("drive", "start", "summary"))
    post_limits = _function(thing, "post_limits")
    return Controller(drive, _retiming(thing), start, summary, needs=needs, post_limits=post_limits)


class Abilities(NamedTuple):
    """The roles that a controller can fill."""

    drives: bool = False
    times_signals: bool = False
    posts_limits: bool = False

    @property
    def controls(self) -> list[str]:
        """In words."""
        return list(compress(("CAVs", "signals", "speed limits"), self))


def roles_of(thing: object) -> Abilities:
    """Of a class or an object."""
    if isinstance(thing, StatesRoles):
        own = thing.controller()
        return Abilities(own.drive is not None, own.retime is not None, own.post_limits is not None)
    posts_limits = _function(thing, "post_limits") is not None
    return Abilities(hasattr(thing, "drive"), hasattr(thing, "retime"), posts_limits)


def label_of(thing: object) -> str:
    """What the results call a class or an object that was given as a method."""
    if isinstance(thing, StatesRoles):
        return thing.label
    return thing.__name__ if isinstance(thing, type) else type(thing).__name__


@dataclass(frozen=True)
class Roles:
    """A run's controllers by role. One that fills several is the same record in each."""

    driver: Controller | None = None
    signal: Controller | None = None
    humans: Controller | None = None
    script: Controller | None = None
    limits: Controller | None = None

    @classmethod
    def of(cls, scenario: Scenario, setup: Setup) -> "Roles":
        """The method's controllers, and the network's own."""
        things = setup.driver, setup.signal, scenario.humans, scenario.script, setup.limits
        adapted = {id(each): adapt(each) for each in things if each is not None}
        return cls(*(adapted.get(id(each)) for each in things))

    @property
    def of_method(self) -> list[Controller]:
        """The method's, each once."""
        return list(dict.fromkeys(filter(None, (self.driver, self.signal, self.limits))))

    @property
    def everyone(self) -> list[Controller]:
        """With the network's."""
        return [*filter(None, (self.humans, self.script)), *self.of_method]

    @property
    def has_drivers(self) -> bool:
        """Whether anyone may command a vehicle."""
        return bool(self.driver or self.humans or self.script)

    @property
    def device(self) -> Device | None:
        """The one that SUMO is to fit to the CAVs."""
        return self.driver.needs.device if self.driver else None
