"""Reading versions 2 to 5 of ``scheme.json``, which held one layer's weights and the gains of our designs."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..compiling.networks import Network
from ..errors import InputError
from .agents.contact import Contact
from .agents.design import Design, recorded
from .agents.reconstruction import Reconstruction
from .agents.shock import Shock
from .agents.signals import ROUGH

_MAX_WEIGHT = 1e3
_INPUTS = 4
# The range of s in a scheme that names none, and the widest that the gate was tried with.
USUAL_STEEPNESS = 0.3
MAX_STEEPNESS = 0.8
LATEST_OPENING = 0.95
# The most that the search was run with. Beyond it, steered shocks ring.
MAX_SHOCK_SHARE = 0.6


@lru_cache(maxsize=64)
def _design(agent: type[Contact | Shock], *gains: Any) -> Design:
    return recorded(agent(*gains))


def reconstruction_of(
    weights: Any,
    shock_weights: Any = None,
    max_steepness: float = USUAL_STEEPNESS,
    gate_opening: float = ROUGH,
    shock_share: float = 0.0,
    lone_fronts: bool = False,
) -> Reconstruction:
    """:param weights: the hidden layer's weights and biases, and the output's weights and bias
    :param shock_weights: the same for shocks, which otherwise take ``weights``
    :param shock_share: the share of ``max_steepness`` that a sound wave gets in a moving shock
    """
    if shock_weights is not None and not shock_share:
        raise InputError("shock_weights would never act, since shock_share is 0; give a share above 0")
    contacts = _network("weights", *weights)
    shocks = contacts if shock_weights is None else _network("shock_weights", *shock_weights)
    others = (Reconstruction(_design(Shock, shock_share * max_steepness), shocks),) if shock_share else ()
    return Reconstruction(_design(Contact, max_steepness, gate_opening, lone_fronts), contacts, others)


def _network(name: str, hidden: Any, biases: Any, outputs: Any, bias: Any) -> Network:
    try:
        network = Network([(hidden, biases, "relu"), ([outputs], [bias], "tanh")])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if network.inputs != _INPUTS or np.abs(network.table).max() > _MAX_WEIGHT:
        raise InputError(f"{name} needs rows of {_INPUTS} numbers, each at most {_MAX_WEIGHT:g} in size")
    return network
