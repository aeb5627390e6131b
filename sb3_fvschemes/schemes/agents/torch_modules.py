"""Finding the multilayer perceptron that a PyTorch module computes, however its code is written.

The module runs once, and each activation that it calls is made to give unit vectors in place of its result.
What reaches the next activation is then that layer's weights, with any scaling or batch norm folded in.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch.overrides import TorchFunctionMode

from ...compiling.networks import ACTIVATIONS, Network

BOUNDED = ("tanh", "hardtanh", "sigmoid")
_CLAMPS = ("hardtanh", "clamp", "clip", "relu6")
_MOST_UNITS = 2048
# Beside the unit vectors go so many random ones, of all sizes, which show whether a layer is affine.
_CHECKS = 64
_GRID = np.concatenate([[-1e6], np.linspace(-8, 8, 65), [1e6]])


class _CopyingResults(TorchFunctionMode):
    """PyTorch will not copy a tensor that a forward pass has left in a module."""

    def __torch_function__(self, function: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if function is torch.Tensor.__deepcopy__ and not args[0].is_leaf:
            return args[0].detach().clone()
        return function(*args, **kwargs or {})


def frozen(module: Any) -> Any:
    """A copy in evaluation mode, which further training leaves as it is."""
    with _CopyingResults():
        return copy.deepcopy(module).eval()


def on_arrays(module: Any) -> Callable[[np.ndarray], np.ndarray]:
    like = next(module.parameters(), torch.zeros(0, dtype=torch.float64))
    return lambda observations: module(like.new_tensor(observations)).detach().cpu().numpy()


class _Cut(NamedTuple):
    """An activation: what reached it, and what it was made to give."""

    name: str
    reached: Any
    given: torch.Tensor


class _Cutting(TorchFunctionMode):
    """Runs a module in double precision, and cuts it at each activation that a ``Network`` has."""

    def __init__(self, widest: int) -> None:
        super().__init__()
        rng = np.random.default_rng(0)
        checks = rng.normal(size=(_CHECKS, widest)) * np.geomspace(1e-3, 1e6, _CHECKS)[:, None]
        self.rows = np.vstack([np.zeros(widest), np.eye(widest), checks]).astype(np.float32)
        self.cuts: list[_Cut] = []

    def cut(self, name: str, reached: Any, units: int) -> torch.Tensor:
        rows = np.clip(self.rows, -1, 1) if name in BOUNDED else self.rows
        given = torch.tensor(rows[:, :units], dtype=torch.float64, requires_grad=True)
        self.cuts.append(_Cut(name, reached, given))
        return given.clone()

    def __torch_function__(self, function: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        args = [_in_double(each) for each in args]
        kwargs = {key: _in_double(each) for key, each in (kwargs or {}).items()}
        called = getattr(function, "__name__", "").replace("_", "")
        if called not in (*ACTIVATIONS, *_CLAMPS) or args[0].shape[:1] != self.rows.shape[:1]:
            return function(*args, **kwargs)
        # Its arguments may change it, so its values say which it is.
        values = function(torch.tensor(_GRID), *args[1:], **kwargs).numpy()
        low, high = values[[0, -1]]
        is_clamp = called in _CLAMPS and _GRID[0] < low < high < _GRID[-1]
        middle, half = ((high + low) / 2, (high - low) / 2) if is_clamp else (0.0, 1.0)
        for name, ours in ACTIVATIONS.items():
            if np.allclose(middle + half * ours((_GRID - middle) / half), values, 1e-9, 1e-8):
                reached = (args[0].reshape(len(self.rows), -1) - middle) / half
                return middle + half * self.cut(name, reached, reached.shape[1]).reshape(args[0].shape)
        return function(*args, **kwargs)

    def layer_into(self, reached: torch.Tensor) -> tuple[np.ndarray, np.ndarray, _Cut]:
        """The weights and biases that lead to these values, and the activation that they start from."""
        slopes = torch.autograd.grad(
            reached.sum(), [cut.given for cut in self.cuts], allow_unused=True, retain_graph=True
        )
        (source,) = [cut for cut, slope in zip(self.cuts, slopes) if slope is not None]
        inputs, outputs = source.given.detach().numpy(), reached.detach().numpy()
        biases = outputs[0]
        weights = outputs[1 : 1 + inputs.shape[1]] - biases
        rounding = 1e-6 * (np.abs(inputs) @ np.abs(weights) + np.abs(biases))
        if not (np.abs(inputs @ weights + biases - outputs) <= rounding + 1e-12).all():
            raise ValueError("the layer is not affine")
        return weights.T, biases, source


def _in_double(value: Any) -> Any:
    return value.to("cpu", torch.float64) if torch.is_tensor(value) and value.is_floating_point() else value


def traced(forward: Callable[[Any], Any], module: Any, inputs: int) -> Network | None:
    """What ``forward`` computes, clipped to [-1, 1], if it is layers and usual activations in one chain.

    :param module: the one that ``forward`` runs, in evaluation mode
    """
    widest = max([inputs, *(size for tensor in module.parameters() for size in tensor.shape)])
    cutting = _Cutting(min(widest, _MOST_UNITS))
    layers: list[tuple[np.ndarray, np.ndarray, str]] = []
    try:
        with torch.inference_mode(False), torch.enable_grad():
            observations = cutting.cut("", None, inputs)
            with cutting:
                actions = forward(observations)
            name, reached = "hardtanh", actions.reshape(len(observations), -1)
            while reached is not None:
                weights, biases, source = cutting.layer_into(reached)
                layers.insert(0, (weights, biases, name))
                name, reached = source.name, source.reached
        weights, biases, _ = layers[-1]
        is_idle = np.array_equal(weights, np.eye(len(biases))) and not biases.any()
        return Network(layers[:-1] if is_idle and len(layers) > 1 and layers[-2][2] in BOUNDED else layers)
    except Exception:  # A user's code can raise anything here. Whatever it is, the module is no plain MLP.
        return None
