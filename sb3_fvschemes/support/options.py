"""Frozen, validated settings. An option is declared once, and serves the CLI, files, W&B and Optuna."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from ..errors import InputError, unknown


def choices(field: FieldInfo) -> tuple[str, ...]:
    """The words that a field accepts, if it takes one of a fixed set."""
    return get_args(field.annotation) if get_origin(field.annotation) is Literal else ()


class Options(BaseModel):
    """Base of all settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_names(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        checked = dict(values)
        for name, value in values.items():
            if name not in cls.model_fields:
                raise unknown("key", name, cls.model_fields)
            field = cls.model_fields[name]
            if words := choices(field):
                checked[name] = str(value).strip().lower()
                if checked[name] not in words:
                    raise unknown(name, value, words)
            elif isinstance(value, bool) and field.annotation not in (bool, bool | None):
                raise InputError(f"{name} cannot be {str(value).lower()}; give it a value")
        return checked

    @classmethod
    def parse(cls, values: Mapping[str, Any], source: object = None) -> Self:
        """Validate ``values``, or raise a one-line error that names ``source`` and the key."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problem = _describe(error.errors()[0])
            raise InputError(f"{source}: {problem}" if source else problem) from None

    def updated(self, **changes: Any) -> Self:
        return self.parse({**self.model_dump(), **changes})


def _describe(problem: Mapping[str, Any]) -> str:
    place = " ".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
        return f"{place}: {cause}" if place else cause
    if problem["type"] == "missing":
        return f"{place} is missing; add it"
    if problem["type"] in ("model_type", "dict_type"):  # Pydantic would name a class of ours.
        return f"{place or 'it'} is {repr(problem['input'])[:60]}, but must be a table of keys and values"
    return f"{place} is {repr(problem['input'])[:60]}, but {problem['msg'].replace('Input', 'it', 1)}"
