"""``checkpoint.npz``: all that a run needs to go on bit for bit, in one file with no pickle."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ..errors import InputError
from ..support.files import check_version, read_arrays, write_arrays
from .buffer import COLUMNS
from .learner import Learner

VERSION = 2  # Version 1 had no twin, and no episode's return.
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
        "kept": learner.kept,
    }
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        columns = {name: getattr(buffer, name)[: buffer.size()] for name in COLUMNS}
        state["buffer"] = {"pos": buffer.pos, "full": buffer.full, "columns": columns}
    arrays: dict[str, Any] = {}
    outline = json.dumps(_pack(state, arrays))
    write_arrays(path, {"version": VERSION, "outline": np.frombuffer(outline.encode(), np.uint8), **arrays})


def load_checkpoint(learner: Learner, path: Path) -> None:
    arrays = read_arrays(path)
    check_version(arrays["version"].tolist() if "version" in arrays else None, VERSION, path)
    try:
        _restore(learner, _unpack(json.loads(arrays["outline"].tobytes()), arrays))
    except (KeyError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{path} does not fit this run ({cause}); delete it to start the run again"
        ) from None


def _restore(learner: Learner, state: dict[str, Any]) -> None:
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
    for solver, snapshot in zip(learner.env.solvers, state["solvers"], strict=True):
        solver.restore(snapshot)
    learner.env.episodes[...] = state.get("episodes", 0)
    np.random.set_state(state["numpy_rng"])
    torch.set_rng_state(state["torch_rng"])
    model.action_space.np_random.bit_generator.state = state["warmup_rng"]
    learner.history, learner.kept = state["history"], state["kept"]


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    """``value`` as JSON data, with each array moved into ``arrays`` and named in its place."""
    if isinstance(value, torch.Tensor | np.ndarray):
        name = f"array_{len(arrays)}"
        is_tensor = isinstance(value, torch.Tensor)
        arrays[name] = value.detach().cpu().numpy() if isinstance(value, torch.Tensor) else value
        return {"tensor" if is_tensor else "array": name}
    if isinstance(value, dict):  # As pairs, because optimizers use integer keys.
        return {"pairs": [[key, _pack(item, arrays)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_pack(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_unpack(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "pairs" in value:
        return {key: _unpack(item, arrays) for key, item in value["pairs"]}
    return torch.tensor(arrays[value["tensor"]]) if "tensor" in value else arrays[value["array"]]
