"""Whatever a user gives as a policy, as a network where it is one, and otherwise as a Python function."""

from typing import Any

import numpy as np

from ...compiling.networks import Network
from ...errors import FVSchemesError, InputError
from .design import Design
from .python_policy import Policy, PythonPolicy, actions_of
from .sb3_models import Actor

# An actor computes in single precision, so its own weights match it no better than this.
_SAME = 2e-4


def policy_for(design: Design, given: Any) -> Network | PythonPolicy | None:
    if isinstance(given, Network):
        return checked_network(given, design)
    if getattr(given, "__name__", "") in ("predict", "forward"):  # Alone, either would be noisy.
        owner = getattr(given, "__self__", None)
        given = owner if hasattr(getattr(owner, "policy", owner), "named_modules") else given
    if hasattr(given, "predict"):
        spaces = [getattr(given, name, None) for name in ("observation_space", "action_space")]
        if (shapes := [each.shape for each in spaces if each]) not in (
            [],
            [(design.inputs,), (design.actions,)],
        ):
            raise InputError(
                f"the model sees {shapes[0]} numbers and picks {shapes[1]}, but {design.name} observes "
                f"{design.inputs} and takes {design.actions}; give the model that was trained for it"
            )
        given = Actor(given, getattr(given, "env", None))
    if not callable(given):
        return _constant(design, given)
    if hasattr(given.policy if isinstance(given, Actor) else given, "named_modules"):
        return _from_torch(given, design.inputs, design.actions)
    return PythonPolicy(given)


def network_of(actor: Actor) -> Network | None:
    """If the model is a plain MLP, the network that gives its actions as shares of their upper bound."""
    (inputs,), bounds = actor.model.observation_space.shape, actor.model.action_space.high
    found = _from_torch(actor, inputs, len(bounds), float(bounds.max()))
    return found if isinstance(found, Network) else None


def _from_torch(given: Any, inputs: int, actions: int, unit: float = 1.0) -> Network | PythonPolicy:
    """A network is taken only once it has acted as the policy does on seeded observations."""
    from .torch_modules import frozen, on_arrays, traced

    policy: Policy
    if isinstance(given, Actor):
        policy = actor = given.frozen()
        network = traced(lambda observations: actor.forward(observations) / unit, actor.policy, inputs)
    else:
        module = frozen(given)
        policy, network = on_arrays(module), traced(module, module, inputs)
    probes = np.random.default_rng(0).normal(size=(200, inputs)) * np.geomspace(0.1, 4, 200)[:, None]
    probes = probes.astype(np.float32)
    try:
        whole, half = (actions_of(policy, rows, actions) for rows in (probes, probes[::2]))
    except FVSchemesError:
        raise
    except Exception as error:  # A user's code can raise anything.
        raise InputError(
            f"the policy fails on rows of {inputs} observations ({type(error).__name__}: {error}); "
            "give one that was made for this agent"
        ) from error
    if not np.allclose(whole[::2], half, _SAME, _SAME):
        raise InputError(
            "the policy's action for one observation is random, or depends on the other rows, even in "
            "evaluation mode; give one that is a function of each row alone"
        )
    expected = np.clip(whole / unit, -1, 1).T
    if network and np.allclose(network(list(probes.T.astype(float))), expected, 0, _SAME):
        return network
    return PythonPolicy(policy)


def checked_network(network: Network, design: Design) -> Network:
    if network.outputs != design.actions or network.inputs not in (0, design.inputs):
        raise InputError(
            f"the actor maps {network.inputs} numbers to {network.outputs}, but {design.name} observes "
            f"{design.inputs} and takes {design.actions}; give the actor that was trained for it"
        )
    if network.layers[-1].activation not in ("tanh", "hardtanh", "sigmoid"):
        raise InputError("an action must lie in [-1, 1]; end the actor with tanh, hardtanh or sigmoid")
    return network


def _constant(design: Design, given: Any) -> Network | None:
    try:
        action = np.zeros(design.actions) if given is None else np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(
            f"{repr(given)[:60]} is no policy; give an action, an SB3 model, or a function of observations"
        ) from None
    if action.shape != (design.actions,) or not (np.abs(action) <= 1).all():
        raise InputError(f"the action is {given!r}; {design.name} takes {design.actions}, each from -1 to 1")
    return Network([(np.zeros((design.actions, 0)), action, "hardtanh")]) if design.actions else None
