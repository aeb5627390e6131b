"""Claiming a run folder, and deciding whether a run may resume in it."""

import shlex
import warnings
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..cases.case import Case
from ..envs.cell_env import CellEnv
from ..envs.designed.flows import Flows
from ..errors import InputError
from ..reporting.run_record import CONFIG, RunConfig, read_setup
from ..support.files import LOCK, check_writable
from ..support.text import listed
from .config import BOOKKEEPING, TrainConfig

CHECKPOINT = "checkpoint.npz"


def usual_folder(preset: str, seed: int) -> Path:
    return Path("runs") / f"{preset}-seed{seed}"


def unused_folder(usual: Path) -> Path:
    """Create ``usual``, or the first numbered sibling that does not exist."""
    check_writable(usual.parent)
    for copy in count(1):
        folder = usual if copy == 1 else usual.with_name(f"{usual.name}-{copy}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def resume_command(folder: Path) -> str:
    return f"fvschemes train --resume --out {shlex.quote(str(folder))}"


def needed_bytes(config: TrainConfig, env: CellEnv) -> int:
    """Room for two checkpoints, as during a save, and the results."""
    stored = min(config.buffer_size, config.total_steps * len(env.possible_agents) * config.envs)
    # Two observations, an action, a reward and two flags, in single precision.
    each = 4 * (2 * env.observation_space("").low.size + env.action_space("").low.size + 3)
    return 2 * stored * each + 400 * config.width**2 + 5_000_000


def is_empty(folder: Path) -> bool:
    return not any(path.name != LOCK and path.suffix != ".partial" for path in folder.iterdir())


def clear_if_unstarted(folder: Path) -> None:
    """A run that died before it learned anything, as for lack of memory, leaves nothing worth keeping."""
    if [path.name for path in folder.iterdir() if path.name != LOCK] == [CONFIG]:
        with suppress(InputError):  # It may be somebody else's file.
            read_setup(folder)
            (folder / CONFIG).unlink()


def check_unchanged(stored: RunConfig, asked: RunConfig, case: Case | Flows, folder: Path) -> None:
    before = TrainConfig.parse(stored.options).model_dump()
    # Another family has other options, and naming the family is enough.
    names = before | asked.options if before["family"] == asked.options["family"] else ["family"]
    changes = [
        f"{name} was {before.get(name)} and is now {asked.options.get(name)}"
        for name in names
        if name not in BOOKKEEPING and before.get(name) != asked.options.get(name)
    ]
    if stored.reward != asked.reward:
        changes.append(f"reward was {stored.reward or 'built in'} and is now {asked.reward or 'built in'}")
    if stored.extras != asked.extras:
        changes.append(f"Python gave {stored.extras or 'nothing'} and now gives {asked.extras or 'nothing'}")
    if not changes:
        differing = [
            name for name, digest in stored.identities.items() if asked.identities.get(name) != digest
        ]
        changes += [f"{name} has the same name, but other code or values" for name in differing]
    if not changes and not case.has_fingerprint(stored.problem):
        changes.append(f"the contents of {TrainConfig.parse(stored.options).subject} have changed")
    if changes:
        raise InputError(
            f"cannot resume {folder} with changed settings: {'; '.join(changes)}. "
            "Restore them, or choose a new --out"
        )
    if unsure := [name for name in stored.objects if name not in stored.identities]:
        warnings.warn(
            f"{folder} kept only the name of its {listed(unsure)}, so make sure that you gave the same",
            stacklevel=1,
        )
