"""What a study searches and what it aims for, as a study file gives it."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic_core import PydanticSerializationError, to_jsonable_python

from ..envs.cell_env import training_case
from ..envs.designed.team import sources_of
from ..envs.own_code import own_reward
from ..envs.presets import Preset
from ..errors import InputError, unknown
from ..schemes.agents.design import design_of
from ..support.files import PathLike, check_version, read_toml
from ..support.identity import identity_of
from ..support.options import Options
from ..training.config import BOOKKEEPING, TrainConfig, attribute_of, resolve

VERSION = 1
# Families are judged on different cases, the seed is the study's to vary, and the limit on excess is part
# of its objective.
NOT_SEARCHABLE = ("family", "agent", "reward_file", "attributes", "cases", "seed", "max_excess", *BOOKKEEPING)
_OWNERS = ("agent", "reward")


def with_values(config: TrainConfig, values: dict[str, Any]) -> TrainConfig:
    """:param values: of options, and of attributes by names such as ``agent.gain``"""
    attributes = {name: value for name, value in values.items() if "." in name}
    options = {name: value for name, value in values.items() if name not in attributes}
    return config.updated(**options, attributes=config.attributes | attributes)


def _value_of(config: TrainConfig, name: str) -> Any:
    """As Optuna can store it."""
    if "." not in name:
        return getattr(config, name)
    try:
        return to_jsonable_python(attribute_of(config, name), fallback=lambda array: array.tolist())
    except (AttributeError, PydanticSerializationError):
        raise InputError(f"{name} is no number, flag, text or list, so it cannot be searched") from None


def _formulas(config: TrainConfig) -> str:
    return repr(design_of(sources_of(config)[0]).as_data())


class Range(Options):
    """``low`` and ``high``, perhaps on a ``log`` scale; or ``choices``."""

    low: int | float | None = None
    high: int | float | None = None
    log: bool = False
    choices: list[Any] | None = Field(None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _check_table(cls, values: Any) -> Any:
        if not isinstance(values, dict | Range):  # [1, 2] could be a range or two choices.
            raise InputError("write {low = ..., high = ...} or {choices = [...]}; [train] holds fixed values")
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.choices is not None:
            if (self.low, self.high, self.log) != (None, None, False):
                raise InputError("give either choices, or low and high")
        elif self.low is None or self.high is None or self.low >= self.high:
            raise InputError("give low and high with low < high, or give choices")
        elif self.log and self.low <= 0:
            raise InputError("a log scale needs low above 0")
        return self

    @property
    def extremes(self) -> list[Any]:
        return self.choices or [self.low, self.high]

    def __str__(self) -> str:
        return str(self.choices or f"{self.low:g} to {self.high:g}{' (log)' * self.log}")


class StudyDefinition(Options):
    version: int = VERSION
    name: str | None = Field(None, min_length=1, max_length=100, coerce_numbers_to_str=True)
    preset: Preset = "default"
    trials: int = Field(16, ge=1, le=100_000)
    objective: Literal["error", "error-and-oscillation"] = "error"
    sampler: Literal["tpe", "random", "nsga-ii"] = "tpe"
    pruner: Literal["median", "percentile", "successive-halving", "hyperband", "none"] = "median"
    prune: bool = True
    fresh_seeds: int = Field(4, ge=1, le=100)
    heartbeat: int = Field(10, ge=1, le=3600)
    train: dict[str, Any] = Field(default_factory=dict)
    search: dict[str, Range] = Field(default_factory=dict)

    @field_validator("search", mode="before")
    @classmethod
    def _join_names(cls, search: Any) -> Any:
        """To TOML, ``[search.agent.gain]`` is a table in a table."""
        if not isinstance(search, dict):
            return search
        owners = [owner for owner in _OWNERS if isinstance(search.get(owner), dict)]
        joined = {f"{owner}.{name}": span for owner in owners for name, span in search[owner].items()}
        return {name: span for name, span in search.items() if name not in owners} | joined

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.space:
            raise InputError("[train] fixes every option of the search; add a [search.OPTION] table")
        base = self.base_config
        searchable = [option for option in base.model_dump() if option not in NOT_SEARCHABLE]
        for name, span in self.search.items():
            if name.partition(".")[0] not in _OWNERS and name not in searchable:
                raise unknown("option to search", name, searchable, "agent.NAME or reward.NAME")
            if name in self.train or name in base.attributes:
                raise InputError(f"{name} is both fixed in [train] and searched; keep one")
            if isinstance(self.untuned[name], bool | str | list | dict) and span.choices is None:
                raise InputError(f"{name} is not a number; search it with choices")
            tried = {repr(value): with_values(base, {name: value}) for value in span.extremes}
            if name.startswith("agent.") and len({*map(_formulas, tried.values())}) == 1 < len(tried):
                raise InputError(
                    f"{name} changes nothing in the agent's formulas; read it in a method, not in __init__"
                )
        return self

    @cached_property
    def base_config(self) -> TrainConfig:
        return resolve(self.preset, **self.train)

    @property
    def space(self) -> dict[str, Range]:
        """The preset's usual search, less what is fixed, and whatever the file adds."""
        usual = self.base_config.usual_search
        return {name: Range(**span) for name, span in usual.items() if name not in self.train} | self.search

    @cached_property
    def untuned(self) -> dict[str, Any]:
        """The values that the searched options and attributes have of their own."""
        return {name: _value_of(self.base_config, name) for name in self.space}

    def extremes(self) -> Iterator[TrainConfig]:
        """Each searched option at each end of its range, or at each choice."""
        for name, span in self.space.items():
            yield from (with_values(self.base_config, {name: value}) for value in span.extremes)

    def suggest(self, trial: Any, name: str) -> Any:
        span = self.space[name]
        if span.low is None or span.high is None:
            return trial.suggest_categorical(name, span.choices)
        # An option has a type. An attribute is whole only if it and both ends are written so.
        samples = [self.untuned[name], span.low, span.high]
        if "." not in name:
            samples = [getattr(self.base_config.updated(**{name: span.low}), name)]
        if all(isinstance(sample, int) for sample in samples):
            return trial.suggest_int(name, int(span.low), int(span.high), log=span.log)
        return trial.suggest_float(name, span.low, span.high, log=span.log)

    def record(self) -> dict[str, Any]:
        """What is stored with the study: its identity, and the options that its trials start from."""
        identity: dict[str, Any] = {"objective": self.objective, "preset": self.preset}
        identity |= {f"search.{name}": str(span) for name, span in self.space.items()}
        base = self.base_config.model_dump()
        identity |= {f"train.{name}": base[name] for name in self.train if name not in BOOKKEEPING}
        if self.base_config.reward_file:
            identity["the digest of the reward"] = identity_of(own_reward(self.base_config))
        problem = training_case(self.base_config).fingerprint()
        return {"version": VERSION, "identity": identity, "options": base, "problem": problem}


def load_definition(
    path: PathLike | None, train: dict[str, Any] | None = None, **overrides: Any
) -> StudyDefinition:
    """A study file, or the default study, with the command line's values on top."""
    given = {key: value for key, value in overrides.items() if value is not None}
    definition = StudyDefinition.parse(given | {"train": train or {}})
    if path is None:
        return definition
    if not (written := read_toml(path, StudyDefinition.model_fields)):
        raise InputError(f"{path} is empty; write a study in it, or leave it out for the default study")
    check_version(written.get("version", VERSION), VERSION, path)
    _check_places(written, path)
    if train and isinstance(written.setdefault("train", {}), dict):
        written["train"] |= train
    return StudyDefinition.parse({"name": Path(path).stem} | written | given, path)


def _check_places(written: dict[str, Any], path: PathLike) -> None:
    """In TOML a key belongs to the table above it, which is easy to miss."""
    own = StudyDefinition.model_fields.keys()
    for key in (written.keys() - own) & TrainConfig.model_fields.keys():
        raise InputError(f"{path}: {key} is a training option; put it under [train], or in [search.{key}]")
    search = written.get("search")
    spans = [search[name] for name in search if name not in _OWNERS] if isinstance(search, dict) else []
    for table in [written.get("train"), search, *spans]:
        for key in table.keys() & own if isinstance(table, dict) else ():
            raise InputError(f"{path}: {key} belongs to the study itself; move it above the first [table]")


def check_same_study(stored: dict[str, Any], definition: StudyDefinition, name: str) -> TrainConfig:
    """Refuse to continue a study that has changed. Gives the options that its trials start from."""
    check_version(stored.get("version"), VERSION, f"study {name!r}")
    before = stored["identity"]
    now = definition.record()["identity"]
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in sorted(before.keys() | now.keys())
        if before.get(key) != now.get(key)
    ]
    base = TrainConfig.parse(stored["options"] | definition.base_config.model_dump(include=set(BOOKKEEPING)))
    # Not every stored study has its case's fingerprint.
    if not changes and "problem" in stored and not training_case(base).has_fingerprint(stored["problem"]):
        changes.append(f"the contents of {base.subject} differ")
    if changes:
        raise InputError(
            f"study {name!r} has changed: {'; '.join(changes)}. Restore it, or choose another --name"
        )
    return base
