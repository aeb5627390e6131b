"""A solve's checkpoint folder: all that it needs to go on bit for bit.

    checkpoint.npz          what was asked, the solver's state, and how far the outputs had come
    snapshot-00000.npz      the same for each snapshot so far, so that a series can be written whole

Each file is written whole or not at all, and ``checkpoint.npz`` names only snapshots that are there.
"""

import json
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.files import PathLike, check_version, claim, read_arrays, write_arrays
from ..support.interrupts import Interrupted, deferred_signals
from ..support.packing import pack_arrays, unpack_arrays

FORMAT = "sb3-fvschemes/solve-checkpoint"
VERSION = 2
USUAL_SECONDS = 60.0
_LATEST = "checkpoint.npz"
_SNAPSHOT = "snapshot-{:05}.npz"
# These are digests, whose values would tell a user nothing.
_IN_WORDS = {
    "problem": "the case's equation, sides, source or initial state have changed",
    "formulas": "the scheme's formulas or weights have changed",
}
_KNOWN_BY_NAME = ("Advection", "Burgers", "Euler", "ScalarLaw", "TwoGases")


class Checkpoints:
    """``stored`` is the state to go on from, or None.

    :param asked: all that decides the run's results, as plain data. None stands for what cannot be known
    """

    def __init__(self, folder: Path, asked: dict[str, Any], seconds: float, signals: list[int]) -> None:
        self._folder = folder
        self._asked = json.loads(json.dumps(asked))
        self._seconds = seconds
        self._signals = signals
        self._due = time.monotonic() + seconds
        self.stored = self._read(_LATEST) if (folder / _LATEST).exists() else None

    @property
    def is_due(self) -> bool:
        return bool(self._signals) or time.monotonic() >= self._due

    @property
    def written_bytes(self) -> int:
        files = [*self._folder.glob(_LATEST), *self._folder.glob("snapshot-*.npz")]
        return sum(path.stat().st_size for path in files)

    def save(self, state: Mapping[str, Any], is_last: bool = False) -> None:
        """Then stop, if a signal has asked for that."""
        self._write(_LATEST, state)
        self._due = time.monotonic() + self._seconds
        if self._signals and not is_last:
            place = f"stopped at t = {state['stepper']['time']:.6g}, and saved in {self._folder}"
            raise Interrupted(f"{place}; to go on, run it again with --resume", self._signals[0])

    def add_snapshot(self, number: int, state: Mapping[str, Any]) -> None:
        self._write(_SNAPSHOT.format(number), state)

    def snapshot(self, number: int) -> dict[str, Any]:
        return self._read(_SNAPSHOT.format(number))

    def _write(self, name: str, state: Mapping[str, Any]) -> None:
        content = pack_arrays({"asked": self._asked, "state": dict(state)})
        write_arrays(self._folder / name, {"format": FORMAT, "version": VERSION, **content})

    def _read(self, name: str) -> dict[str, Any]:
        path = self._folder / name
        arrays = read_arrays(path, max_bytes=path.stat().st_size if path.is_file() else 0)
        if str(arrays.get("format")) != FORMAT:
            raise InputError(f"{path} is no checkpoint of a solve; choose another folder")
        check_version(version := arrays.get("version", np.array(0)).tolist(), VERSION, path)
        try:
            content = unpack_arrays(arrays)
            changes = self._changes(content["asked"], version)
            state = content["state"]
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"{path} is damaged; use a whole copy, or start again in a new folder") from None
        if changes:
            raise InputError(
                f"cannot resume from {self._folder}: {'; '.join(changes)}. Restore that, or choose a "
                "new folder"
            )
        return state

    def _changes(self, before: Mapping[str, Any], version: int) -> list[str]:
        before = {"precision": "double", **before}  # Older runs had no choice.
        changed = [key for key, now in self._asked.items() if before.get(key) != now]
        # Version 1 took its digests of schemes and systems from code that has been rewritten since.
        if version == 1:
            lapsed = {"formulas"} if before["the equation"] in _KNOWN_BY_NAME else _IN_WORDS
            changed = [key for key in changed if key not in lapsed]
        named = [
            f"{key} was {before.get(key)} and is now {self._asked[key]}"
            for key in changed
            if key not in _IN_WORDS
        ]
        return named or [_IN_WORDS[key] for key in changed]


def checkpoint_files(folder: PathLike, snapshots: int) -> list[Path]:
    """The folder, and all that a run writes in it."""
    return [Path(folder, name) for name in ("", _LATEST, *map(_SNAPSHOT.format, range(snapshots)))]


@contextmanager
def checkpoints_in(
    folder: PathLike, asked: dict[str, Any], resume: bool, seconds: float | None
) -> Iterator[Checkpoints]:
    """Hold the folder, and turn signals into a request to save and stop."""
    path = Path(folder)
    seconds = USUAL_SECONDS if seconds is None else seconds
    if not isinstance(seconds, Real) or not 0 <= seconds <= math.inf:
        raise InputError(f"checkpoint_every is {seconds!r}; give the seconds between saves")
    if not resume and (path / _LATEST).exists():
        raise InputError(
            f"{path} already holds a checkpoint; add --resume to go on from it, or choose a new folder"
        )
    with claim(path, 0, "--checkpoint"), deferred_signals() as signals:
        yield Checkpoints(path, asked, seconds, signals)
    if signals:  # It came too late to save any work, but the caller must still hear of it.
        raise Interrupted(
            f"stopped at the end, and saved in {path}; to write the results, run it again with --resume",
            signals[0],
        )
