"""Turning an actor into a scheme."""

import warnings
from typing import Any

from ..envs.designed.family import Designed, with_policy
from ..envs.vec_env import NOTE, CellVecEnv
from ..errors import InputError
from ..schemes.agents.policies import layers_of
from ..schemes.agents.python_policy import Policy
from ..schemes.scheme import Scheme, from_data
from .actors import Actor, check_wrappers, family_of
from .config import TrainConfig


def distil(
    model: Any,
    name: str = "learned",
    *,
    family: str | None = None,
    knots: int | None = None,
    snap: float | None = None,
    pin: float | None = None,
    sign_symmetry: bool | None = None,
    mirror_symmetry: bool | None = None,
    units: int | None = None,
    shock_share: float | None = None,
    lone_fronts: bool | None = None,
) -> Scheme:
    """The scheme that a trained actor stands for. Its provenance records how far the two lie apart.

    A three-cell actor becomes a few knots. A five-cell actor with one hidden ReLU layer is the scheme
    itself, and such a layer is fitted to any other. The model of your own :class:`Agent` is taken as it is.
    A ``VecNormalize`` around the model's env is
    honoured, and any other wrapper that changes observations or actions is refused. Options default to
    those that it was trained with, which a saved model keeps.

    :param model: an SB3 model trained on :func:`make_vec_env`, or a function from observations to actions
    :param family: for a function, "three-cell" (the default), "five-cell", "twin" or "twin-shock". A model
        tells its own
    :param knots: knots in half a turn
    :param snap: an increment within ``snap``·(|a| + |b|) of third order becomes exactly that. A
        network is never exactly there, and without this the order falls towards 1 on fine grids.
    :param pin: where a or b is 0, an increment under ``pin`` times the other becomes exactly 0. What
        a network leaves there would overshoot at the foot of every jump, at any CFL number.
    :param sign_symmetry: as in the environment that trained it, which is asked if the model has it
    :param mirror_symmetry: likewise
    :param units: five cells: the size of the fitted layer
    :param shock_share: twin: the share of the actor's s that a gas's shocks get
    :param lone_fronts: twin: whether it was trained behind the gate that keeps to lone fronts
    """
    given = {
        "family": family,
        "knots": knots,
        "snap": snap,
        "pin": pin,
        "units": units,
        "shock_share": shock_share,
        "lone_fronts": lone_fronts,
    }
    given |= {"sign_symmetry": sign_symmetry, "mirror_symmetry": mirror_symmetry}
    options = {key: value for key, value in given.items() if value is not None}
    policy: Policy = model
    if hasattr(model, "predict"):
        env = getattr(model, "env", None)
        check_wrappers(env)
        policy = Actor(model, env)
        *_, bare = layers_of(env)
        if isinstance(bare, CellVecEnv) and isinstance(designed := bare.solvers[0].family, Designed):
            return designed.scheme(policy, name)
        note = getattr(getattr(model, "observation_space", None), NOTE, {})
        if note.get("design"):
            return with_policy(from_data(note["design"], "the model's design"), policy, name)
        own = family_of(model).name
        if options.setdefault("family", own) != own:
            raise InputError(f"the model is of {own} agents, not {family} ones; leave family out")
        if isinstance(bare, CellVecEnv):
            options = bare.solvers[0].settings.model_dump() | options
        elif not note and own != "five-cell":
            warnings.warn(
                "the model was saved without its env's options, so their defaults are assumed; give distil "
                "any that differed, or load it with env=make_vec_env(...)",
                stacklevel=2,
            )
        options = note.get("options", {}) | options
    elif not callable(model):
        raise InputError("distil takes an SB3 model, or a function from observations to actions")
    return TrainConfig.parse(options).scheme_of(policy, name)
