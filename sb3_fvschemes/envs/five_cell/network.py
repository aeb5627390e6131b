"""Turning an actor into a scheme: its own weights where it is one ReLU layer, or else a fitted layer."""

from functools import cache
from typing import Any

import numpy as np

from ...schemes.held import steered_faces
from ...schemes.kernels.network import MAX_STEER
from ...schemes.scheme import Scheme
from ...schemes.weights import INPUTS, MAX_WEIGHT
from ..family import Policy, actions_of, distance_from_actor
from .observations import observe

_PROBES = 4000
# An actor computes in single precision, so its own weights match it no better than this.
_SAME = 1e-5
_ITERATIONS = 500


def face(stencils: np.ndarray, actions: Any) -> np.ndarray:
    """The right face of each stencil, under these actions."""
    return steered_faces(np.ascontiguousarray(stencils.T), MAX_STEER * actions)[1]


def reach(stencils: np.ndarray) -> np.ndarray:
    return np.abs(face(stencils, 1.0) - face(stencils, -1.0)) / 2


@cache
def _probes() -> np.ndarray:
    """Stencils with S = 1 at which an action matters: fronts, their feet and the flanks of extrema."""
    rng = np.random.default_rng(0)
    differences = rng.lognormal(0, 1, (_PROBES, INPUTS))
    differences[:, [0, -1]] *= rng.choice([-1, 1], (_PROBES, 2), p=[0.2, 0.8])
    stencils = np.pad(differences, [(0, 0), (1, 0)]).cumsum(axis=1) / np.abs(differences).sum(axis=1)[:, None]
    return stencils[reach(stencils) > 0]


def network_of(policy: Policy, name: str, units: int) -> Scheme:
    """:param policy: it may offer ``first_layers()``: weights that are taken if they act as it does"""
    stencils = _probes()
    seen = observe(stencils)
    actions = actions_of(policy, seen, 1)[:, 0]

    def gaps(weights: Any) -> np.ndarray:
        return Scheme.from_weights(name, *weights).faces(*stencils.T)[1] - face(stencils, actions)

    weights = getattr(policy, "first_layers", lambda: None)()
    if weights is None or np.abs(gaps(weights)).max() > _SAME:
        weights = _fit(seen, actions, reach(stencils), units)
    return Scheme.from_weights(name, *weights, provenance=distance_from_actor(gaps(weights)))


def _fit(seen: np.ndarray, actions: np.ndarray, reaches: np.ndarray, units: int) -> list[np.ndarray]:
    """Least squares on the actions, each weighed by how far it can move its face."""
    import torch

    rng = np.random.default_rng(0)
    shapes = [(units, INPUTS), (units,), (units,), ()]
    weights = [torch.tensor(rng.normal(0, 0.3, shape), requires_grad=True) for shape in shapes]
    inputs, wanted, shares = (torch.tensor(array, dtype=torch.float64) for array in (seen, actions, reaches))
    optimiser = torch.optim.LBFGS(
        weights, max_iter=_ITERATIONS, history_size=20, line_search_fn="strong_wolfe"
    )

    def loss() -> Any:
        optimiser.zero_grad()
        hidden_weights, hidden_biases, output_weights, output_bias = weights
        found = torch.tanh(
            torch.relu(inputs @ hidden_weights.T + hidden_biases) @ output_weights + output_bias
        )
        error = (found - wanted).square() @ shares / shares.sum()
        error.backward()
        return error

    with torch.enable_grad():
        optimiser.step(loss)
    return [np.clip(tensor.detach().numpy(), -MAX_WEIGHT, MAX_WEIGHT) for tensor in weights]
