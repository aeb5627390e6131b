"""``checkpoint.npz``: all that a run needs to go on bit for bit, in one file with no pickle."""

from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..errors import InputError
from ..support.files import check_version, read_arrays, write_arrays
from ..support.packing import pack_arrays, unpack_arrays
from .buffer import COLUMNS
from .learner import Learner

# Version 1 had no twin and no episode's return, and version 2 no designed agents or log folder. Up to version
# 3, the flows of all but three-cell agents were kept in other forms.
VERSION = 4
# What SB3 keeps outside its parameters. It has no public way to save these without a pickle.
_PROGRESS = ("num_timesteps", "_n_updates", "_episode_num", "_last_obs", "_last_episode_starts")


def save_checkpoint(learner: Learner, path: Path) -> None:
    model: Any = learner.model
    state = {
        "parameters": model.get_parameters(),
        "progress": {name: getattr(model, name) for name in _PROGRESS},
        "log_ent_coef": getattr(model, "log_ent_coef", None),
        "solvers": [solver.snapshot() for solver in learner.env.solvers],
        "episodes": learner.env.episodes,
        "numpy_rng": np.random.get_state(legacy=False),
        "torch_rng": torch.get_rng_state(),
        "warmup_rng": model.action_space.np_random.bit_generator.state,
        "history": learner.history,
        "kept": {"row": learner.best, "weights": learner.best_weights},
        "log_folder": learner.log_folder,
    }
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        columns = {name: getattr(buffer, name)[: buffer.size()] for name in COLUMNS}
        state["buffer"] = {"pos": buffer.pos, "full": buffer.full, "columns": columns}
    write_arrays(path, {"version": VERSION, **pack_arrays(state)})


def load_checkpoint(learner: Learner, path: Path) -> None:
    arrays = read_arrays(path)
    check_version(arrays["version"].tolist() if "version" in arrays else None, VERSION, path)
    try:
        _restore(learner, unpack_arrays(arrays, torch.tensor), int(arrays["version"]))
    except (KeyError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{path} does not fit this run ({cause}); delete it to start the run again"
        ) from None


def _restore(learner: Learner, state: dict[str, Any], version: int) -> None:
    model: Any = learner.model
    model.set_parameters(state["parameters"])
    for name in _PROGRESS:
        setattr(model, name, state["progress"][name])
    if state["log_ent_coef"] is not None:
        model.log_ent_coef.data.copy_(state["log_ent_coef"])
    if "buffer" in state:
        buffer = model.replay_buffer
        buffer.pos, buffer.full = state["buffer"]["pos"], state["buffer"]["full"]
        for name in COLUMNS:
            getattr(buffer, name)[: buffer.size()] = state["buffer"]["columns"][name]
    if version < 4 and learner.solver.flows:  # All that was learned is kept, and new episodes begin.
        model._last_obs = learner.env.reset()
    else:
        for solver, snapshot in zip(learner.env.solvers, state["solvers"], strict=True):
            solver.restore(snapshot)
        learner.env.episodes[...] = state.get("episodes", 0)
    np.random.set_state(state["numpy_rng"])
    torch.set_rng_state(state["torch_rng"])
    model.action_space.np_random.bit_generator.state = state["warmup_rng"]
    learner.history = state["history"]
    if kept := state["kept"]:
        learner.best, learner.best_weights = kept["row"], kept["weights"]
    learner.log_folder = state.get("log_folder")
