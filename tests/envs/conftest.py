import numpy as np
import pytest

from sb3_fvschemes import CellEnv


class Watched:
    """An env that keeps its transitions, and whose agents follow its policy but for some noise."""

    def __init__(self, case=None, seed=3, **options):
        self.steps = []
        self.env = CellEnv(case, self._reward, **options)
        self.cells = self.env._cells
        self.env.reset(seed=seed)

    def _reward(self, step):
        self.steps.append(step)
        return sum(self.env.settings.traits.reward(step, self.env.settings).values())

    def step(self, noise=0.0, times=1):
        """Gives the last rewards."""
        env = self.env
        for _ in range(times):
            usual = env.policy(self.cells.observations) if env.policy else np.zeros((len(env.agents), 1))
            rewards = env.step(dict(zip(env.agents, usual + np.reshape(noise, (-1, 1)))))[1]
        return np.array(list(rewards.values()))


@pytest.fixture
def watched():
    return Watched
