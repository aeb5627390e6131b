"""What a study searches and what it aims for, as a study file gives it."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ..errors import InputError, unknown
from ..files import PathLike, check_version, read_toml
from ..options import Options
from ..training.config import BOOKKEEPING, Preset, TrainConfig, resolve

VERSION = 1
# The seed is the study's to vary, and the limit on excess is part of its objective.
_NOT_SEARCHABLE = ("seed", "max_excess", *BOOKKEEPING)


class Range(Options):
    """``low`` and ``high``, perhaps on a ``log`` scale; or ``choices``."""

    low: float | None = None
    high: float | None = None
    log: bool = False
    choices: list[bool | int | float | str] | None = Field(None, min_length=1)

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

    def __str__(self) -> str:
        return str(self.choices or f"{self.low:g} to {self.high:g}{' (log)' * self.log}")


DEFAULT_SEARCH = {"alpha0": Range(low=20, high=300, log=True), "noise": Range(low=0.1, high=0.5)}


class StudyDefinition(Options):
    version: int = VERSION
    name: str | None = Field(None, min_length=1, max_length=100)
    preset: Preset = "default"
    trials: int = Field(16, ge=1, le=100_000)
    objective: Literal["error", "error-and-oscillation"] = "error"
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
            searchable = [option for option in TrainConfig.model_fields if option not in _NOT_SEARCHABLE]
            if name not in searchable:
                raise unknown("option to search", name, searchable)
            if name in self.train:
                raise InputError(f"{name} is both fixed in [train] and searched; keep one")
            for value in span.choices or (span.low, span.high):
                checked = getattr(base.updated(**{name: value}), name)
                if span.choices is None and isinstance(checked, bool | str):
                    raise InputError(f"{name} is not a number; search it with choices")
        return self

    @property
    def base_config(self) -> TrainConfig:
        return resolve(self.preset, **self.train)

    @property
    def space(self) -> dict[str, Range]:
        """α0 and noise unless they are fixed, and whatever the file adds."""
        return {name: span for name, span in DEFAULT_SEARCH.items() if name not in self.train} | self.search

    def record(self) -> dict[str, Any]:
        """What is stored with the study: its identity, and the options that its trials start from."""
        identity: dict[str, Any] = {"objective": self.objective, "preset": self.preset}
        identity |= {f"search.{name}": str(span) for name, span in self.space.items()}
        base = self.base_config.model_dump()
        identity |= {f"train.{name}": base[name] for name in self.train if name not in BOOKKEEPING}
        return {"version": VERSION, "identity": identity, "options": base}


def load_definition(path: PathLike | None, **overrides: Any) -> StudyDefinition:
    """A study file, or the default study, with the command line's values on top."""
    values: dict[str, Any] = {}
    if path is not None:
        if not (written := read_toml(path)):
            raise InputError(f"{path} is empty; write a study in it, or leave it out for the default study")
        values = {"name": Path(path).stem} | written
        check_version(values.get("version", VERSION), VERSION, path)
        StudyDefinition.parse(values, path)
    return StudyDefinition.parse(
        values | {key: value for key, value in overrides.items() if value is not None}
    )


def check_same_study(stored: dict[str, Any] | None, definition: StudyDefinition, name: str) -> TrainConfig:
    """Refuse to continue a study that has changed. Gives the options that its trials start from."""
    if stored is None:
        raise InputError(f"study {name!r} was not made by fvschemes tune; choose another --name")
    check_version(stored.get("version"), VERSION, f"study {name!r}")
    before, now = stored["identity"], definition.record()["identity"]
    changes = [
        f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        for key in sorted(before.keys() | now.keys())
        if before.get(key) != now.get(key)
    ]
    if changes:
        raise InputError(
            f"study {name!r} has changed: {'; '.join(changes)}. Restore it, or choose another --name"
        )
    return TrainConfig.parse(stored["options"] | definition.base_config.model_dump(include=set(BOOKKEEPING)))
