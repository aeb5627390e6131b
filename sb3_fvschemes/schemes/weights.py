"""The stored form of our own five-cell schemes: one layer's weights, and the gains of their designs."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..compiling.networks import Network
from ..errors import InputError
from .agents.contact import Contact, front_shape
from .agents.design import Design, design_of
from .agents.player import Player
from .agents.shock import Shock
from .agents.signals import ROUGH, stencil_of

MAX_UNITS = 256
MAX_WEIGHT = 1e3
INPUTS = 4
# The range of s in a scheme that names none, and the widest that the gate was tried with.
USUAL_STEEPNESS = 0.3
MAX_STEEPNESS = 0.8
LATEST_OPENING = 0.95
# The most that the search was run with. Beyond it, steered shocks ring.
MAX_SHOCK_SHARE = 0.6


class Gain(NamedTuple):
    """How an actor's action becomes anti-diffusion.

    :param max_steepness: the s that an action of 1 stands for
    :param gate_opening: the roughness at which the gate starts to open
    :param shock_share: the share of that s which a sound wave gets in a moving shock
    :param lone_fronts: whether a contact is steered only as far as it stands alone
    """

    max_steepness: float = USUAL_STEEPNESS
    gate_opening: float = ROUGH
    shock_share: float = 0.0
    lone_fronts: bool = False

    @property
    def in_shocks(self) -> float:
        """The s that an action of 1 stands for in a shock."""
        return self.shock_share * self.max_steepness

    @classmethod
    def checked(cls, max_steepness: Any, gate_opening: Any, shock_share: Any, lone_fronts: Any) -> "Gain":
        """These values, if the gate is known to hold with them."""
        steepness = float(_numbers("max_steepness", max_steepness, ()))
        opening = float(_numbers("gate_opening", gate_opening, ()))
        if not 0 < steepness <= MAX_STEEPNESS:
            raise InputError(
                f"max_steepness is {steepness:g}; it must be above 0 and at most {MAX_STEEPNESS}"
            )
        if not ROUGH <= opening <= LATEST_OPENING:
            raise InputError(f"gate_opening is {opening:g}; it must be from {ROUGH} to {LATEST_OPENING}")
        share = float(_numbers("shock_share", shock_share, ()))
        if not 0 <= share <= MAX_SHOCK_SHARE:
            raise InputError(f"shock_share is {share:g}; it must be from 0 to {MAX_SHOCK_SHARE}")
        if not isinstance(lone_fronts, bool | np.bool_):
            raise InputError(f"lone_fronts is {lone_fronts!r}; give true or false")
        return cls(steepness, opening, share, bool(lone_fronts))


class Weights(NamedTuple):
    """action = tanh(output_weights · relu(hidden_weights · x + hidden_biases) + output_bias).

    x is (z, a, b, c)·sign(a + b)·4/S, with S = |z| + |a| + |b| + |c|.
    """

    hidden_weights: np.ndarray
    hidden_biases: np.ndarray
    output_weights: np.ndarray
    output_bias: float

    @classmethod
    def checked(
        cls, hidden_weights: Any, hidden_biases: Any, output_weights: Any, output_bias: Any
    ) -> "Weights":
        """Read-only arrays of these values, if they are valid weights."""
        hidden = _numbers("hidden_weights", hidden_weights)
        if hidden.ndim != 2 or hidden.shape[1] != INPUTS or not 1 <= len(hidden) <= MAX_UNITS:
            raise InputError(
                f"hidden_weights has the shape {hidden.shape}; "
                f"give 1 to {MAX_UNITS} rows, one a unit, of {INPUTS} numbers"
            )
        return cls(
            hidden,
            _numbers("hidden_biases", hidden_biases, (len(hidden),)),
            _numbers("output_weights", output_weights, (len(hidden),)),
            float(_numbers("output_bias", output_bias, ())),
        )

    @classmethod
    def for_shocks(cls, parts: Any, gain: Gain) -> "Weights":
        """The same, from the four parts of a second network."""
        if not gain.shock_share:
            raise InputError("shock_weights would never act, since shock_share is 0; give a share above 0")
        if not isinstance(parts, tuple | list) or len(parts) != len(cls._fields):
            raise InputError(f"shock_weights must have four parts; give {', '.join(cls._fields)}")
        try:
            return cls.checked(*parts)
        except InputError as error:
            raise InputError(f"shock_weights: {error}") from None

    def as_data(self) -> dict[str, Any]:
        return {name: np.asarray(values).tolist() for name, values in self._asdict().items()}

    def steer(self, differences: np.ndarray, max_steepness: float = USUAL_STEEPNESS) -> np.ndarray:
        """The s that the actor picks for each row (z, a, b, c)."""
        stencil = stencil_of(list(np.moveaxis(differences, -1, 0)))
        return max_steepness * self.network(front_shape(stencil))[0]

    @property
    def network(self) -> Network:
        hidden, biases, outputs, bias = self
        return Network([(hidden, biases, "relu"), ([outputs], [bias], "tanh")])


@lru_cache(maxsize=64)
def contact_design(max_steepness: float, gate_opening: float = ROUGH, lone_fronts: bool = False) -> Design:
    return design_of(Contact(max_steepness, gate_opening, lone_fronts))


@lru_cache(maxsize=64)
def shock_design(max_steepness: float) -> Design:
    return design_of(Shock(max_steepness))


def player_of(contacts: Network, shocks: Network, gain: Gain) -> Player:
    others = (Player(shock_design(gain.in_shocks), shocks),) if gain.shock_share else ()
    return Player(contact_design(gain.max_steepness, gain.gate_opening, gain.lone_fronts), contacts, others)


def _numbers(name: str, given: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not an array of numbers with rows of one length; correct it") from None
    if shape is not None and values.shape != shape:
        wanted = f"{shape[0]} numbers, one for each row of hidden_weights" if shape else "one number"
        raise InputError(f"{name} has the shape {values.shape}; give {wanted}")
    if not (usable := np.abs(values) <= MAX_WEIGHT).all():
        raise InputError(
            f"{name} holds {values[~usable][0]:g}; weights must be finite, and at most {MAX_WEIGHT:g} in size"
        )
    values.flags.writeable = False
    return values
