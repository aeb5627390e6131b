"""Turning an actor into a scheme."""

import warnings
from typing import Any

from ..envs.cell_env import NOTE
from ..envs.designed.team import Team
from ..envs.three_cell import observations
from ..envs.three_cell.limiter import limiter_of
from ..envs.vec_env import CellVecEnv
from ..errors import InputError
from ..schemes.agents.policies import network_of
from ..schemes.agents.sb3_models import Actor, layers_of
from ..schemes.scheme import Scheme, from_data
from .config import TrainConfig

# The options of a limiter's fit, of which an env knows nothing.
_FIT = ("knots", "snap", "pin")
_REMEDY = "give distil a function from the env's own observations to its actions instead"


def distil(model: Any, name: str = "learned", **options: Any) -> Scheme:
    """The scheme that a trained actor stands for.

    A three-cell actor becomes a few knots, and the scheme's provenance records how far the two lie apart.
    Any other is taken as it is: an MLP is compiled, and any other policy runs in Python. A ``VecNormalize``
    around the model's env is honoured, and any other wrapper that changes observations or actions is refused.

    :param model: an SB3 model trained on :func:`make_vec_env`, or a function from observations to actions
    :param options: those of :func:`train` that shape the scheme: ``knots``, ``snap``, ``pin``, the two
        symmetries, ``shock_share`` and ``lone_fronts``. They default to those that the model was trained
        with, which a saved model keeps. For a function, give its ``family``, if that is not "three-cell"
    """
    options = {key: value for key, value in options.items() if value is not None}
    if not hasattr(model, "predict"):
        if not callable(model):
            raise InputError("distil takes an SB3 model, or a function from observations to actions")
        config = TrainConfig.parse(options)
        return Team(config).scheme(model, name) if config.traits.designs else _limiter(model, name, config)

    actor = Actor(model, getattr(model, "env", None))
    *_, bare = layers_of(getattr(model, "env", None))
    solver = bare.solvers[0] if isinstance(bare, CellVecEnv) else None
    note = getattr(model.observation_space, NOTE, {})
    if note.get("altered") or (solver and solver.model_note.get("altered")):
        raise InputError(f"a wrapper round the CellEnv changes observations or actions; {_REMEDY}")
    trained = note.get("options", {})
    if solver:  # A loaded model may have gone on learning in another env.
        fit = {key: trained[key] for key in _FIT if key in trained}
        trained = fit | solver.settings.model_dump()
    config = _with_options(trained, options)

    team = None
    if config.traits.takes_agent and solver and solver.flows:
        team = solver.flows.team
    elif config.traits.designs:
        stored = note.get("design") and from_data(note["design"], "the model's design")
        team = Team(config, untrained=stored)
    if (model.observation_space, model.action_space) != (team.spaces() if team else observations.spaces()):
        remedy = _REMEDY if trained else "give distil the family and the options that it was trained with"
        raise InputError(
            f"the model sees {model.observation_space} and picks {model.action_space}, as no agent of the "
            f"{config.family} family does; {remedy}"
        )
    if not trained and not options:
        warnings.warn(
            "the model was saved without its env's options, so their defaults are assumed; give distil "
            "any that differed, or load it with env=make_vec_env(...)",
            stacklevel=2,
        )
    return team.scheme(network_of(actor) or actor.frozen(), name) if team else _limiter(actor, name, config)


def _limiter(policy: Any, name: str, config: TrainConfig) -> Scheme:
    return limiter_of(policy, name, **config.model_dump(include={*_FIT, "sign_symmetry", "mirror_symmetry"}))


def _with_options(trained: dict[str, Any], given: dict[str, Any]) -> TrainConfig:
    if not trained:
        return TrainConfig.parse(given)
    config = TrainConfig.parse(trained)
    if "family" in given and TrainConfig.parse({"family": given["family"]}).family != config.family:
        raise InputError(
            f"the model is of the {config.family} family, not {given['family']}; leave family out"
        )
    return config.updated(**given)
