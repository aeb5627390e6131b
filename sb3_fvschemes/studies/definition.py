"""What a study searches and what it aims for, as a study file gives it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..envs.episodes import training_case
from ..envs.presets import Preset
from ..errors import InputError, unknown
from ..support.files import PathLike, check_version, read_toml
from ..support.options import Options
from ..training.config import BOOKKEEPING, TrainConfig, resolve

VERSION = 1
# Families are judged on different cases, the seed is the study's to vary, and the limit on excess is part
# of its objective.
NOT_SEARCHABLE = ("family", "agent", "cases", "seed", "max_excess", *BOOKKEEPING)


class Range(Options):
    """``low`` and ``high``, perhaps on a ``log`` scale; or ``choices``."""

    low: float | None = None
    high: float | None = None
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.space:
            raise InputError("[train] fixes every option of the search; add a [search.OPTION] table")
        base = self.base_config
        for name, span in self.search.items():
            searchable = [option for option in base.model_dump() if option not in NOT_SEARCHABLE]
            if name not in searchable:
                raise unknown("option to search", name, searchable)
            if name in self.train:
                raise InputError(f"{name} is both fixed in [train] and searched; keep one")
            for value in span.extremes:
                checked = getattr(base.updated(**{name: value}), name)
                if span.choices is None and isinstance(checked, bool | str):
                    raise InputError(f"{name} is not a number; search it with choices")
        return self

    @property
    def base_config(self) -> TrainConfig:
        return resolve(self.preset, **self.train)

    @property
    def space(self) -> dict[str, Range]:
        """The preset's usual search, less what is fixed, and whatever the file adds."""
        usual = self.base_config.usual_search
        return {name: Range(**span) for name, span in usual.items() if name not in self.train} | self.search

    @property
    def untuned(self) -> dict[str, Any]:
        """The preset's own values of the searched options."""
        return self.base_config.model_dump(include=set(self.space))

    def extremes(self) -> Iterator[TrainConfig]:
        """Each searched option at each end of its range, or at each choice."""
        for name, span in self.space.items():
            yield from (self.base_config.updated(**{name: value}) for value in span.extremes)

    def record(self) -> dict[str, Any]:
        """What is stored with the study: its identity, and the options that its trials start from."""
        identity: dict[str, Any] = {"objective": self.objective, "preset": self.preset}
        identity |= {f"search.{name}": str(span) for name, span in self.space.items()}
        base = self.base_config.model_dump()
        identity |= {f"train.{name}": base[name] for name in self.train if name not in BOOKKEEPING}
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
    for table in [written.get("train"), search, *(search.values() if isinstance(search, dict) else ())]:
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
    if not changes and "problem" in stored and stored["problem"] != training_case(base).fingerprint():
        changes.append(f"the contents of {base.subject} differ")
    if changes:
        raise InputError(
            f"study {name!r} has changed: {'; '.join(changes)}. Restore it, or choose another --name"
        )
    return base
