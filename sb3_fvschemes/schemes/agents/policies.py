"""Whatever a user gives as a policy, as a network where it is one, and otherwise as a Python function."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...compiling.networks import ACTIVATIONS, Network
from ...errors import InputError
from .design import Design
from .python_policy import PythonPolicy, actions_of

# An actor computes in single precision, so its own weights match it no better than this.
_SAME = 2e-4
_PASSIVE = ("Flatten", "FlattenExtractor", "Identity", "Dropout")
LOST_WRAPPER = (
    "the model was trained on changed observations, as under VecNormalize, and has lost that wrapper; "
    "load it with env=VecNormalize.load(...)"
)


class Actor:
    """An SB3 model's noise-free actions for the env's own observations.

    :param env: the wrapped env that it was trained on, if its ``VecNormalize`` is to be honoured
    """

    def __init__(self, model: Any, env: Any = None) -> None:
        self.model = model
        self.normalisers = [layer for layer in layers_of(env) if "normalize_obs" in dir(type(layer))][::-1]
        if getattr(model, "env", env) is None and _saw_normalised(model):
            raise InputError(LOST_WRAPPER)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        for normaliser in self.normalisers:
            observations = normaliser.normalize_obs(observations)
        return self.model.predict(observations, deterministic=True)[0]

    def modules(self) -> list[Any]:
        """Those that lead to the action in an ``MlpPolicy`` of TD3, DDPG, SAC, PPO or A2C."""
        policy = getattr(self.model, "policy", self.model)
        actor = getattr(policy, "actor", policy)
        if hasattr(actor, "mlp_extractor"):
            last = "tanh" if actor.squash_output else "hardtanh"
            return [actor.pi_features_extractor, actor.mlp_extractor.policy_net, actor.action_net, last]
        parts = [getattr(actor, name, None) for name in ("features_extractor", "latent_pi", "mu")]
        return [part for part in parts if part is not None] + ["tanh"] * hasattr(actor, "latent_pi")


def _saw_normalised(model: Any) -> bool:
    """SB3 saves a model's last observations, and under ``VecNormalize`` the env's own beside them.

    Otherwise the second are absent, or those of the step before, which do not rise and fall with the first.
    """
    seen, original = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    if seen is None or original is None or np.array_equal(seen, original):
        return False
    if not hasattr(model, "train_freq"):  # An on-policy model keeps only the first of the env's own.
        return True
    order = np.argsort(original, axis=0)
    in_seen, in_original = (np.diff(np.take_along_axis(each, order, 0), axis=0) for each in (seen, original))
    return bool(in_seen.any() and (in_seen >= 0).all() and not in_seen[in_original == 0].any())


def layers_of(env: Any) -> Iterator[Any]:
    """Each wrapper from the outside in, and then what they wrap."""
    while "venv" in getattr(env, "__dict__", ()):
        yield env
        env = env.venv
    yield env


def _leaves(modules: Any) -> Iterator[Any]:
    for module in modules:
        yield from _leaves(module) if type(module).__name__ == "Sequential" else [module]


def network_of(actor: Actor, modules: list[Any] | None = None) -> Network | None:
    """The network that its modules spell, if they are layers and usual activations.

    It may yet act otherwise.
    """
    layers: list[list[Any]] = []
    gain = 1.0
    for normaliser in (each for each in actor.normalisers if each.norm_obs):
        scale = 1 / np.sqrt(normaliser.obs_rms.var + normaliser.epsilon) / normaliser.clip_obs
        layers.append([np.diag(gain * scale), -normaliser.obs_rms.mean * scale, "hardtanh"])
        gain = normaliser.clip_obs
    for module in _leaves(modules or actor.modules()):
        name = module if isinstance(module, str) else type(module).__name__
        if name == "Linear":
            weights = module.weight.detach().cpu().double().numpy()
            biases = (
                np.zeros(len(weights)) if module.bias is None else module.bias.detach().cpu().double().numpy()
            )
            layers.append([gain * weights, biases, "identity"])
            gain = 1.0
        elif name.lower() in ACTIVATIONS and layers and layers[-1][2] == "identity":
            layers[-1][2] = name.lower()
        elif name not in _PASSIVE:
            return None
    if layers and layers[-1][2] == "identity":
        layers[-1][2] = "hardtanh"
    try:
        return Network([(weights, biases, name) for weights, biases, name in layers])
    except InputError:
        return None


def checked_network(network: Network, design: Design) -> Network:
    if network.outputs != design.actions or network.inputs not in (0, design.inputs):
        raise InputError(
            f"the actor maps {network.inputs} numbers to {network.outputs}, but {design.name} observes "
            f"{design.inputs} and takes {design.actions}; give the actor that was trained for it"
        )
    if network.layers[-1].activation not in ("tanh", "hardtanh", "sigmoid"):
        raise InputError("an action must lie in [-1, 1]; end the actor with tanh, hardtanh or sigmoid")
    return network


def policy_for(design: Design, given: Any) -> Network | PythonPolicy | None:
    if isinstance(given, Network):
        return checked_network(given, design)
    if not callable(given) and not hasattr(given, "predict"):
        return _constant(design, given)
    if hasattr(given, "predict"):
        shapes = [
            getattr(given, name).shape
            for name in ("observation_space", "action_space")
            if hasattr(given, name)
        ]
        if shapes not in ([], [(design.inputs,), (design.actions,)]):
            raise InputError(
                f"the model sees {shapes[0]} numbers and picks {shapes[1]}, but {design.name} observes "
                f"{design.inputs} and takes {design.actions}; give the model that was trained for it"
            )
        given = Actor(given, getattr(given, "env", None))
    network = network_of(given) if isinstance(given, Actor) else None
    if hasattr(given, "named_modules"):
        network, given = network_of(Actor(None), [given]), _through_torch(given)
    probes = np.random.default_rng(0).normal(size=(200, design.inputs)) * np.geomspace(0.1, 4, 200)[:, None]
    if network is None:
        return PythonPolicy(given)
    actions = np.clip(actions_of(given, probes.astype(np.float32), design.actions), -1, 1)
    is_same = network.inputs == design.inputs and np.allclose(network(list(probes.T)), actions.T, 0, _SAME)
    return checked_network(network, design) if is_same else PythonPolicy(given)


def _through_torch(module: Any) -> Any:
    def policy(observations: np.ndarray) -> np.ndarray:
        return module(next(module.parameters()).new_tensor(observations)).detach().cpu().numpy()

    return policy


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
