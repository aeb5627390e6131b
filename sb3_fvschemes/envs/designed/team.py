"""The designs that one actor steers, and the scheme that a policy makes of them."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ...compiling.networks import Network
from ...errors import InputError
from ...schemes.agents.agent import Agent
from ...schemes.agents.checks import check_design
from ...schemes.agents.design import as_agent, design_of
from ...schemes.agents.policies import policy_for
from ...schemes.agents.python_policy import Policy
from ...schemes.agents.reconstruction import Reconstruction
from ...schemes.agents.sb3_models import Actor
from ...schemes.scheme import Scheme, agents_beside
from ..families import FamilySettings
from ..own_code import with_attributes


def sources_of(settings: FamilySettings, agent: Any = None) -> list[Agent]:
    """:param agent: an :class:`Agent`, or its file, in place of what the settings name"""
    assert settings.traits.designs is not None
    given = agent or settings.agent
    first, *rest = [as_agent(given)] if given else settings.traits.designs(settings)
    return [with_attributes(first, "agent", settings), *rest]


class Team:
    """Each design that learns has inputs of its own, and sees zeros in the others'.

    So the actor's first layer holds one set of weights for each, and learning one hardly disturbs another.

    :param untrained: its scheme under action 0, if that is recorded already
    """

    def __init__(self, settings: FamilySettings, agent: Any = None, untrained: Scheme | None = None) -> None:
        self._traits = settings.traits
        self._has_shocks = bool(settings.shock_share) and settings.shock_cost is not None
        sources = [] if untrained and settings.agent else sources_of(settings, agent)
        self.untrained = untrained or _under_action_0(sources)
        # The first so many of its agents follow the actor. Those after them are frozen.
        self._steered = max(len(sources), 1)
        frozen = self.untrained.agents[self._steered :]
        # These act through the solver's table. Shocks that are not learned take the contacts' actions.
        self.learners = [
            Reconstruction(each.design, None, frozen)
            for each in self.untrained.agents[
                : 1 if settings.shock_share and settings.shock_cost is None else self._steered
            ]
        ]
        ends = [0, *accumulate(each.design.inputs for each in self.learners)]
        self.places = [slice(*pair) for pair in pairwise(ends)]
        self._inputs = ends[-1]
        self._steered_by: tuple[Any, Scheme] = None, self.untrained

    def steered(self, policy: Policy | None) -> Scheme:
        """The scheme of the env's policy as it stands. An MLP is compiled anew when it has learned."""
        from ...schemes.agents.torch_modules import traced

        if policy is None:
            return self.untrained
        actor = policy if isinstance(policy, Actor) and not policy.normalisers else None
        weights = (
            [each.cpu().numpy().tobytes() for each in actor.policy.state_dict().values()] if actor else []
        )
        if (policy, weights) != self._steered_by[0]:
            network = actor and traced(actor.forward, actor.policy.eval(), self._inputs)
            self._steered_by = (policy, weights), self.scheme(network or policy, "the policy")
        return self._steered_by[1]

    def spaces(self) -> tuple[Box, Box]:
        high = np.full(self._inputs, self._traits.max_observation, np.float32)
        # The middle differences of a rising front are over -2. SB3 holds a stored model to the same bounds.
        low: Any = -high / np.array([1, 2, 2, 1] * 2, np.float32) if self._has_shocks else -high
        most = self._traits.max_action
        return Box(low, high), Box(-most, most, (self.learners[0].design.actions,), np.float32)

    def part(self, policy: Policy | None, learner: int) -> "Part":
        return Part(policy, self.places[learner], self._inputs, self._traits.max_action)

    def scheme(self, policy: Network | Policy, name: str) -> Scheme:
        """:param policy: from the env's observations to its actions; a network's are scaled to 1"""
        agents = list(self.untrained.agents)
        for k, each in enumerate(agents[: self._steered]):
            part = self.part(policy, k % len(self.learners))  # type: ignore[arg-type]
            own = _on_inputs(policy, part.place) if isinstance(policy, Network) else part
            agents[k] = Reconstruction(each.design, policy_for(each.design, own))
        whole = Reconstruction(agents[0].design, agents[0].policy, tuple(agents[1:]))
        return Scheme.of(whole, name, provenance=dict(self.untrained.provenance))


@dataclass(frozen=True)
class Part:
    """The env's policy, as one design meets it: on that design's own inputs, with actions in [-1, 1]."""

    policy: Any
    place: slice
    inputs: int
    max_action: float

    def shown(self, observations: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(observations), self.inputs), np.float32)
        rows[:, self.place] = observations
        return rows

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        return np.asarray(self.policy(self.shown(observations)), dtype=float) / self.max_action


def _on_inputs(network: Network, place: slice) -> Network:
    """Without the units that those inputs cannot wake."""
    (weights, biases, activation), *rest = network.layers
    is_used = weights[:, place].any(axis=1) | (biases > 0) | (activation != "relu" or not rest)
    is_used |= not is_used.any()
    later = [(layer.weights[:, is_used], *layer[1:]) for layer in rest[:1]]
    return Network([(weights[is_used, place], biases[is_used], activation), *later, *rest[1:]])


def _under_action_0(sources: list[Agent]) -> Scheme:
    designs = [design_of(source) for source in sources]
    check_design(designs[0])
    if not designs[0].actions:
        raise InputError(
            f"{designs[0].name} takes no action, so there is nothing to learn; raise its actions"
        )
    first, *rest = (Reconstruction(design, policy_for(design, None)) for design in designs)
    whole = Reconstruction(first.design, first.policy, (*rest, *agents_beside(sources[0], first.design)))
    origin = {}
    if (beside := sources[0].beside) is not None:  # Whose actors it keeps, and how those were trained.
        kept = beside.provenance.keys() & {"command", "call", "seed", "date", "versions"}
        origin["frozen"] = {"scheme": beside.name} | {key: beside.provenance[key] for key in sorted(kept)}
    return Scheme.of(whole, "action 0", provenance=origin)
