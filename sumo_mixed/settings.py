"""Typed settings: the base class, its field types, and one-line validation errors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from sumo_mixed.errors import InputError, unknown


def _from_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        return round(float(value.strip()[:-1]) / 100, 12)
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Ratio = Annotated[float, Field(ge=0), BeforeValidator(_from_percent)]
"""A ratio that may be written as a percentage."""
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_from_percent)]
"""A ratio from 0 to 1 that may be written as a percentage."""


@dataclass(frozen=True)
class Range:
    """What `tune` may try for a setting, as in `gap_s: Annotated[float, Range(1, 6)] = 3`.

    With no ends it tries every value of a `bool` or a `Literal`. A range whose high end is ten
    times its low one or more is searched by ratios, and an `int` only in whole numbers.
    """

    low: float | None = None
    high: float | None = None
    whole: bool = False
    """Whether to try only whole numbers for a `float` too."""


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        field = cls.model_fields[info.field_name or ""]
        if isinstance(value, bool) and field.annotation in (int, float):
            raise ValueError("expected a number")
        if isinstance(value, str) and get_origin(field.annotation) is Literal:
            spelling = {str(choice).lower(): choice for choice in get_args(field.annotation)}
            return spelling.get(value.strip().lower(), value)
        # A partial table changes a group's own defaults, which may differ from its class's.
        if isinstance(value, Mapping) and isinstance(field.default, Settings):
            return {**field.default.model_dump(), **value}
        return value


Model = TypeVar("Model", bound=BaseModel)


def setting_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Every dotted key that `model` takes."""
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from setting_keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def validate(model: type[Model], values: Any, section: str = "") -> Model:
    """Build `model`, or raise an `InputError` that names the first bad key in `section`."""
    prefix = f"{section}." if section else ""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = error.errors()
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    parts = [p for p in problem["loc"] if isinstance(p, str) and "[" not in p]
    key = (prefix + ".".join(parts)).rstrip(".")
    if problem["type"] == "extra_forbidden":
        raise unknown("setting", key, setting_keys(model, prefix))
    if problem["type"] == "missing":
        raise InputError(f"{key} is missing; give it a value")
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(problem["input"], Mapping):
        raise InputError(f"{key}: {reason}" if key else reason)
    raise InputError(f"{key} = {problem['input']!r}: {reason}")
