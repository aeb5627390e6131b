"""What an agent sees if it meets both contacts and shocks: each kind of wave has four inputs of its own.

So the actor's first layer holds one set of weights for each, and learning one hardly disturbs the other.
"""

import numpy as np

from ...schemes.agents.python_policy import Policy
from ...schemes.weights import INPUTS

CONTACT = slice(0, INPUTS)
SHOCK = slice(INPUTS, 2 * INPUTS)
# An agent is idle unless its action can move this share of the state's scale into the next cell.
NEGLIGIBLE = 5e-4


def placed(seen: np.ndarray, inputs: slice) -> np.ndarray:
    """Rows of four, in their place among zeros."""
    rows = np.zeros((len(seen), 2 * INPUTS), np.float32)
    rows[:, inputs] = seen
    return rows


class Head:
    """What a policy does with one kind of wave, as a policy of four inputs."""

    def __init__(self, policy: Policy, inputs: slice) -> None:
        self._policy = policy
        self._inputs = inputs

    def __call__(self, seen: np.ndarray) -> np.ndarray:
        return self._policy(placed(seen, self._inputs))

    def first_layers(self) -> tuple[np.ndarray, ...] | None:
        layers = getattr(self._policy, "first_layers", lambda: None)()
        return layers and (layers[0][:, self._inputs], *layers[1:])
