"""The plain-data files of a run folder: ``config.json`` from its start, ``metrics.json`` from its end."""

import math
import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, StrictFloat

from ..errors import InputError
from ..schemes.catalogue import load_scheme
from ..schemes.scheme import Scheme
from ..support.files import PathLike, check_version, read_json, write_json
from ..support.limits import MAX_TABLE_BYTES
from ..support.options import Options
from ..support.text import number, percent

# Version 1 had no extras and no check, version 2 no identities or 2-D benchmarks, and version 3 no own flows.
VERSION = 4
CONFIG = "config.json"
METRICS = "metrics.json"
SCHEME = "scheme.json"


class RunConfig(Options):
    """``problem``, ``reward`` and ``extras`` name what the options do not.

    ``identities`` are digests of the last two.
    """

    version: int = VERSION
    preset: str
    options: dict[str, Any]
    problem: str
    reward: str | None
    wandb_id: str
    extras: dict[str, str] = Field(default_factory=dict)
    identities: dict[str, str] = Field(default_factory=dict)

    @property
    def objects(self) -> dict[str, str]:
        """The name of each Python object that changed its scheme."""
        return ({"reward": self.reward} if self.reward else {}) | self.extras


class _Round(BaseModel, extra="allow"):
    __pydantic_extra__: dict[str, StrictFloat]
    solver_step: StrictFloat


class _Metrics(Options):
    version: int
    validation: _Round
    history: list[_Round] = Field(min_length=1)
    # A study's trial has none of these.
    score: StrictFloat | None = None
    variation_excess: StrictFloat | None = None
    seconds: StrictFloat | None = None
    check: dict[str, Any] | None = None
    benchmarks: dict[str, Any] | None = None
    benchmarks_2d: dict[str, Any] | None = None
    own_flows: dict[str, Any] | None = None


def read_setup(folder: Path) -> RunConfig:
    data = read_json(folder / CONFIG)
    check_version(data.get("version"), VERSION, folder / CONFIG)
    return RunConfig.parse(data, folder / CONFIG)


def read_metrics(path: Path, newest: int = VERSION) -> dict[str, Any]:
    metrics = read_json(path, MAX_TABLE_BYTES)
    check_version(metrics.get("version"), newest, path)
    if "kept" in metrics:  # A trial's name for it.
        metrics["validation"] = metrics.pop("kept")
    _Metrics.parse(metrics, path)
    return metrics


def write_setup(folder: Path, setup: RunConfig) -> None:
    write_json(folder / CONFIG, setup.model_dump())


@dataclass(frozen=True)
class Run:
    """A finished training run.

    :param metrics: ``score`` and ``variation_excess`` on the benchmarks, their full table under
        ``benchmarks`` (and ``benchmarks_2d``), the kept round under ``validation``, and every round under
        ``history``
    :param role: what it is to a study
    """

    folder: Path
    setup: RunConfig
    metrics: dict[str, Any]
    role: str | None = None

    @classmethod
    def open(cls, folder: PathLike) -> "Run":
        path = Path(folder)
        if not (path / METRICS).is_file():
            remedy = (
                f"finish the run with: fvschemes train --resume --out {shlex.quote(str(path))}"
                if (path / CONFIG).is_file()
                else "give a folder that fvschemes train has written"
            )
            raise InputError(f"{path} {f'holds no {METRICS}' if path.is_dir() else 'is no folder'}; {remedy}")
        return cls(path, read_setup(path), read_metrics(path / METRICS))

    def __repr__(self) -> str:
        if self.metrics.get("benchmarks_2d"):  # The 1-D figures may all be those of frozen actors.
            return f"<Run {self.folder}: 2-D validation score {number(self.validation.get('score'))}>"
        score = number(self.metrics.get("score"))
        excess = percent(self.metrics.get("variation_excess"))
        return f"<Run {self.folder}: score {score}, variation excess {excess}>"

    @cached_property
    def scheme(self) -> Scheme:
        return load_scheme(self.folder)

    @property
    def validation(self) -> dict[str, float]:
        """The kept round's figures. A study should minimise ``objective``: the score, with penalties.

        That is infinite if the scheme blew up. Never tune on ``metrics["score"]``, which is the benchmarks'.
        """
        row = self.metrics["validation"].items()
        found = {
            key.removeprefix("validation/"): value for key, value in row if key.startswith("validation/")
        }
        return {"objective": math.inf} | found

    @property
    def is_planar(self) -> bool:
        """Whether it was validated on the 2-D cases, so that its validation score is over MP5's."""
        return "validation/sheared_gas" in self.metrics["validation"]

    @property
    def benchmark(self) -> dict[str, Any]:
        """Its own scheme's figures, which come first in the table."""
        return next(iter(self.metrics["benchmarks"]["schemes"].values()))
