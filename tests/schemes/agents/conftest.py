from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
import torch

from sb3_fvschemes import Agent


def limited(x, y):
    return np.clip(x, np.minimum(y, 0), np.maximum(y, 0))


class Wide(Agent):
    """Any width, two actions, and every function that can be recorded. Each cell and signal counts."""

    actions = 2

    def __init__(self, cells):
        self.cells = cells

    def gate(self, u, closing):
        return np.where(closing > -0.5, 1.0 * (sum(abs(np.diff(u))) > 0), 0)

    def observe(self, u, cfl, gate):
        steps = np.diff(u)
        size = reduce(np.hypot, steps) + 1e-30
        return *(step / size for step in steps), cfl * gate

    def face(self, u, cfl, action, pure):
        k = self.cells // 2
        double, New = u[k] - u[k - 1], u[k + 1] - u[k]  # Names that another language would not take.
        x = 0.3 * action[1] * pure
        wiggle = np.tanh(x) + np.sinh(x) * np.cosh(x) - np.arctan(np.tan(x)) + np.log1p(np.expm1(x))
        wiggle = wiggle * np.cos(x) + np.sin(x) * np.sqrt(np.exp(x)) + np.log(2 + x) * (1 + x) ** 1.5 * x
        return u[k] + (1 - cfl) * limited(double, New) * (0.5 + 0.2 * action[0] + 0.1 * wiggle)


@pytest.fixture(scope="session")
def wide():
    return Wide


@pytest.fixture(scope="session")
def mlp():
    def make(*sizes, activation=torch.nn.ReLU):
        torch.manual_seed(0)
        layers = [part for pair in pairwise(sizes) for part in (torch.nn.Linear(*pair), activation())]
        return torch.nn.Sequential(*layers[:-1], torch.nn.Tanh()).double()

    return make
