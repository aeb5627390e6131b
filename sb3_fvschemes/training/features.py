"""A fixed first layer that lets small networks resolve a limiter's sharp corners."""

import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

_GAINS = (1.0, 3.0, 9.0, 27.0)


class ZoomedDifferences(BaseFeaturesExtractor):
    """tanh(g·a) and tanh(g·b) at several gains g.

    Nearly all of a limiter's shape lies where one difference is under a tenth of the other, which
    is a sliver of the raw observation. This holds the same information, magnified there.
    """

    def __init__(self, observation_space: Box) -> None:
        super().__init__(observation_space, features_dim=2 * len(_GAINS))
        differences = torch.tensor([[-1.0, 0.0], [1.0, -1.0], [0.0, 1.0]])
        self.projection = torch.cat([gain * differences for gain in _GAINS], dim=1)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return torch.tanh(observations @ self.projection.to(observations.device))
