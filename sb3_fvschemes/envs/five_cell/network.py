"""Turning an actor into a scheme: its own weights where it is one ReLU layer, or else a fitted layer."""

from functools import cache
from typing import Any

import numpy as np

from ...schemes.agents.contact import front_shape
from ...schemes.agents.python_policy import Policy, actions_of
from ...schemes.per_cell import steered_faces
from ...schemes.scheme import Scheme
from ...schemes.weights import INPUTS, MAX_WEIGHT, USUAL_STEEPNESS, contact_design
from ..family import distance_from_actor

_PROBES = 8000
# An actor computes in single precision, so its own weights match it no better than this.
_SAME = 1e-5
_ITERATIONS = 500


def observe(stencils: np.ndarray) -> np.ndarray:
    """What the agent sees of each row of five cells."""
    return np.stack(front_shape(stencils.T), axis=1).astype(np.float32)


def face(footprints: np.ndarray, steepness: Any, cfl: float = 0.0, lone_fronts: bool = False) -> np.ndarray:
    """The right face of each row of five or nine cells, with this s."""
    return steered_faces(contact_design(1.0, lone_fronts=lone_fronts), footprints.T, steepness, cfl)[1]


def half_range(
    footprints: np.ndarray, max_steepness: float, cfl: float = 0.0, lone_fronts: bool = False
) -> np.ndarray:
    """Half the gap between the faces that the two extreme actions give."""
    high, low = (face(footprints, s, cfl, lone_fronts) for s in (max_steepness, -max_steepness))
    return np.abs(high - low) / 2


@cache
def _probes() -> np.ndarray:
    """Stencils with S = 1 at which an action matters: fronts and their feet, some of them dented."""
    rng = np.random.default_rng(0)
    differences = rng.lognormal(0, 1.5, (_PROBES, INPUTS))
    differences[:, [0, -1]] *= rng.choice([-1, 1], (_PROBES, 2), p=[0.2, 0.8])
    stencils = np.pad(differences, [(0, 0), (1, 0)]).cumsum(axis=1) / np.abs(differences).sum(axis=1)[:, None]
    return stencils[half_range(stencils, USUAL_STEEPNESS) > 0]


def network_of(
    policy: Policy,
    name: str,
    units: int,
    max_steepness: float = USUAL_STEEPNESS,
    max_action: float = 1.0,
    shock_share: float = 0.0,
    shock_policy: Policy | None = None,
    lone_fronts: bool = False,
) -> Scheme:
    """:param policy: it may offer ``first_layers()``: weights that are taken if they act as it does
    :param max_action: the action that stands for ``max_steepness``
    :param shock_policy: what acts in a shock, if not ``policy``
    """
    weights, gaps = _layer_of(policy, units, max_steepness, max_action)
    shock_weights = None
    if shock_policy is not None:
        shock_weights, shock_gaps = _layer_of(shock_policy, units, max_steepness, max_action)
        gaps = np.concatenate([gaps, shock_gaps])
    return Scheme.from_weights(
        name,
        *weights,
        max_steepness=max_steepness,
        shock_share=shock_share,
        shock_weights=shock_weights,
        lone_fronts=lone_fronts,
        provenance=distance_from_actor(gaps),
    )


def _layer_of(policy: Policy, units: int, max_steepness: float, max_action: float) -> tuple[Any, np.ndarray]:
    """One layer's weights, and how far its faces lie from the policy's."""
    stencils = _probes()
    seen = observe(stencils)
    actions = actions_of(policy, seen, 1)[:, 0] / max_action

    def gaps(weights: Any) -> np.ndarray:
        scheme = Scheme.from_weights("layer", *weights, max_steepness=max_steepness)
        return scheme.faces(*stencils.T)[1] - face(stencils, max_steepness * actions)

    weights = getattr(policy, "first_layers", lambda: None)()
    if weights is not None and np.abs(own := gaps(weights)).max() <= _SAME:
        return weights, own
    weights = _fit(seen, actions, half_range(stencils, max_steepness), units)
    return weights, gaps(weights)


def _fit(seen: np.ndarray, actions: np.ndarray, half_ranges: np.ndarray, units: int) -> list[np.ndarray]:
    """Least squares on the actions, each weighed by how far it can move its face."""
    import torch

    rng = np.random.default_rng(0)
    shapes = [(units, INPUTS), (units,), (units,), ()]
    weights = [torch.tensor(rng.normal(0, 0.3, shape), requires_grad=True) for shape in shapes]
    inputs, wanted, shares = (
        torch.tensor(array, dtype=torch.float64) for array in (seen, actions, half_ranges)
    )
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
