"""The settings of a method that may vary, and their ranges."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.plugins import parameter_model
from sumo_mixed.settings import Range
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.method import Method
from sumo_mixed.study.reading import flatten, parse_assignment
from sumo_mixed.study.run import Config

_BY_RATIOS_FROM, _DIGITS = 10, 3


class _Setting(NamedTuple):
    key: str
    field: FieldInfo
    default: Any


@dataclass(frozen=True)
class Dimension:
    """One setting that varies."""

    key: str
    default: Any
    distribution: BaseDistribution

    def rounded(self, value: Any) -> Any:
        """To as many digits as are worth writing down."""
        if not isinstance(own := self.distribution, FloatDistribution):
            return value
        finest = min(own.high - own.low, value if own.log else math.inf)
        value = round(value, _DIGITS - 1 - math.floor(math.log10(finest)))
        return min(max(value, own.low), own.high)

    def holds(self, value: Any) -> bool:
        """Whether it is within the range."""
        if isinstance(own := self.distribution, CategoricalDistribution):
            return value in own.choices
        assert isinstance(own, FloatDistribution | IntDistribution)
        is_number = isinstance(value, int | float)
        is_allowed = is_number and (isinstance(own, FloatDistribution) or value == round(value))
        return is_allowed and own.low <= value <= own.high

    def record(self) -> dict[str, Any]:
        """For the manifest."""
        own: Any = self.distribution
        if isinstance(own, CategoricalDistribution):
            return {"default": self.default, "choices": list(own.choices)}
        return {"default": self.default, "low": own.low, "high": own.high, "log": own.log}


def _settings(model: type[BaseModel], prefix: str, group: Any = None) -> Iterator[_Setting]:
    for name, field in model.model_fields.items():
        default = None if field.is_required() else getattr(group, name, field.default)
        if isinstance(default, BaseModel):
            yield from _settings(type(default), f"{prefix}{name}.", default)
        else:
            yield _Setting(prefix + name, field, default)


def _settings_of(method: Method) -> list[_Setting]:
    models = {each.name: parameter_model(each.load())[0] for each in method.controllers}
    return [each for name, model in models.items() for each in _settings(model, f"{name}.")]


def _kinds(annotation: Any) -> set[Any]:
    """`int | None` as `int` and `NoneType`."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    if get_origin(annotation) in (None, Literal):
        return {annotation}
    return set().union(*map(_kinds, get_args(annotation)))


def _checked(setting: _Setting, values: Sequence[Any]) -> list[Any]:
    adapter = TypeAdapter[Any](setting.field.rebuild_annotation())
    for value in values:
        try:
            adapter.validate_python(value)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].replace("Input should", "it should")
            raise InputError(f"the range of {setting.key} has {value!r}, but {reason}") from None
    return list(values)


def _declared(setting: _Setting, own: Range) -> BaseDistribution:
    kinds, low, high = _kinds(setting.field.annotation), own.low, own.high
    if low is None or high is None:
        choices = [value for kind in kinds for value in get_args(kind)]
        if not (choices := choices or [False, True] * (bool in kinds)):
            raise InputError(f"the Range of {setting.key} needs its two ends, as in Range(1, 6)")
        return CategoricalDistribution(choices)
    if not -math.inf < low < high < math.inf:
        raise InputError(f"the range of {setting.key} is {low:g} to {high:g}; it must run upwards")
    _checked(setting, [low, high])
    by_ratios = low > 0 and high >= _BY_RATIOS_FROM * low
    is_int = (int in kinds and float not in kinds) or (
        Any in kinds and _has_only_ints(setting, own)
    )
    if own.whole or is_int:
        return IntDistribution(math.ceil(low), math.floor(high), log=by_ratios)
    return FloatDistribution(float(low), float(high), log=by_ratios)


def _has_only_ints(setting: _Setting, own: Range) -> bool:
    """All that tells a count from a quantity, where there is no annotation."""
    return all(type(each) is int for each in (setting.default, own.low, own.high))


def _given(setting: _Setting, given: Any) -> BaseDistribution:
    """Two numbers are the ends, and anything else the choices."""
    if isinstance(given, Range):
        return _declared(setting, given)
    if isinstance(given, str):
        parts = re.split(r",|:|\.\.| to |(?<=\d)\s*[-\N{EN DASH}]", given.strip("[]() "))
        given = [parse_assignment(f"value={part}")[1] for part in parts]
    values = as_list(given)
    if len(values) == 2 and all(type(each) in (int, float) for each in values):
        return _declared(setting, Range(*values))
    is_plain = all(isinstance(each, str | int | float) and each != "" for each in values)
    if not is_plain or len(set(values)) < 2:
        raise InputError(
            f"the range of {setting.key} is {values}; give its two ends, as in 1:6, or list choices"
        )
    return CategoricalDistribution(_checked(setting, list(dict.fromkeys(values))))


def full_keys(ranges: Mapping[str, Any], methods: Sequence[Method]) -> dict[str, Any]:
    """A setting that only one controller has may go without that controller's name."""
    known, found = {each.key for method in methods for each in _settings_of(method)}, {}
    for key, given in ranges.items():
        meant = {key} & known or {each for each in known if each.partition(".")[2] == key}
        if len(meant) > 1:
            raise InputError(
                f"the range of {key} could mean {' or '.join(sorted(meant))}; say which"
            )
        if not meant:
            raise unknown("setting for a range,", key, known)
        found[meant.pop()] = given
    return found


def dimensions(configs: Sequence[Config], ranges: Mapping[str, Any]) -> list[Dimension]:
    """Of one method. A setting that has been given a value is held, unless `ranges` names it."""
    given, found = [flatten(config.given) for config in configs], []
    for setting in _settings_of(configs[0].method):
        values = [each.get(setting.key, setting.default) for each in given]
        own = next((each for each in setting.field.metadata if isinstance(each, Range)), None)
        if setting.key in ranges:
            if len({json.dumps(each, default=repr) for each in values}) > 1:
                raise InputError(f"{setting.key} is swept, so it cannot be tuned too; drop one")
            found.append(Dimension(setting.key, values[0], _given(setting, ranges[setting.key])))
        elif own and not any(setting.key in each for each in given):
            found.append(Dimension(setting.key, setting.default, _declared(setting, own)))
    return found
