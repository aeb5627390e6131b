"""A multilayer perceptron, as something that a record can call and as compiled loops."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import count, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown
from ..support.limits import MAX_WEIGHTS
from . import InSingle, multiply_add, rational_tanh
from .functions import Callee, Function, Unknown, record_function
from .symbols import Symbol, apply, record

_SELU = 1.0507009873554805, 1.6732632423543772
_MOST_LAYERS = 32
_MOST_UNITS = 2048
# One compiled loop takes about so many weights, and at least so many units, whose sums then overlap in time.
_LOOP_WEIGHTS = 256
_LOOP_UNITS = 4


def _softplus(x: Any) -> Any:
    return np.maximum(x, 0) + np.log1p(np.exp(-abs(x)))


def _sigmoid(x: Any) -> Any:
    return 0.5 + 0.5 * rational_tanh(0.5 * x)


# As PyTorch has them by default.
ACTIVATIONS: dict[str, Callable[[Any], Any]] = {
    "identity": lambda x: x,
    "relu": lambda x: np.maximum(x, 0),
    "tanh": rational_tanh,
    "hardtanh": lambda x: np.clip(x, -1, 1),
    "sigmoid": _sigmoid,
    "leakyrelu": lambda x: np.maximum(x, 0.01 * x),
    "elu": lambda x: np.maximum(x, 0) + (np.exp(np.minimum(x, 0)) - 1),
    "selu": lambda x: _SELU[0] * (np.maximum(x, 0) + _SELU[1] * (np.exp(np.minimum(x, 0)) - 1)),
    "silu": lambda x: x * _sigmoid(x),
    "gelu": lambda x: 0.5 * x * (1 + apply("erf", x * 0.5**0.5)),
    "softplus": _softplus,
    "mish": lambda x: x * rational_tanh(_softplus(x)),
}


@cache
def activation(name: str) -> Function:
    return record_function(ACTIVATIONS[name], name, {"x": Unknown()}).function


class Layer(NamedTuple):
    """:param weights: one row a unit"""

    weights: np.ndarray
    biases: np.ndarray
    activation: str


def _unit(bias: Any, weights: Sequence[Any], inputs: Sequence[Any], name: str) -> Any:
    total = bias
    for weight, value in zip(weights, inputs):
        total = multiply_add(weight, value, total)
    return ACTIVATIONS[name](total)


class Network(Callee):
    """An actor. Call it on an observation, a tuple, to get its action, a tuple."""

    def __init__(self, layers: Sequence[tuple[Any, Any, str]], name: str = "actor") -> None:
        if not 1 <= len(layers) <= _MOST_LAYERS:
            raise InputError(f"the actor has {len(layers)} layers; give 1 to {_MOST_LAYERS}")
        self.name = name
        self.layers = [_checked(*layer) for layer in layers]
        sizes = [layer.weights.shape for layer in self.layers]
        if any(before[0] != after[1] for before, after in pairwise(sizes)):
            raise InputError(
                f"the actor's layers have the shapes {sizes}; each must take the last one's units"
            )
        self.inputs = sizes[0][1]
        self.outputs = sizes[-1][0]
        self.parameters = {"observation": self.inputs} if self.inputs else {}
        # For each unit of each layer, its bias and then its weights.
        self.table = np.concatenate([np.column_stack([b, w]).ravel() for w, b, _ in self.layers])
        self.size = len(self.table)
        self.widest = max(max(size) for size in sizes)
        if self.size > MAX_WEIGHTS or self.widest > _MOST_UNITS:
            raise InputError(
                f"the actor has {self.size:,} weights; give at most {MAX_WEIGHTS:,}, in layers of at most "
                f"{_MOST_UNITS:,} units"
            )
        outline = repr((name, sizes, [layer.activation for layer in self.layers]))
        self.digest = hashlib.sha256(outline.encode() + self.table.tobytes()).hexdigest()

    def written_out(self, values: Sequence[Any]) -> Sequence[Any]:
        for weights, biases, name in self.layers:
            if any(isinstance(value, Symbol) for value in values):
                values = [_unit(bias, row, values, name) for bias, row in zip(biases, weights)]
            else:
                inputs = np.stack(np.broadcast_arrays(*values), axis=-1) if len(values) else np.zeros(0)
                values = list(np.moveaxis(ACTIVATIONS[name](inputs @ weights.T + biases), -1, 0))
        return values

    def loops(self, single: bool) -> Iterator[tuple[int, int, int, int, int]]:
        """Each one's first and last layer, first unit, place in ``table``, and address."""
        shapes = tuple((len(weights), weights.shape[1], name) for weights, _, name in self.layers)
        if self.size <= _LOOP_WEIGHTS:
            yield 0, len(shapes) - 1, 0, 0, _loop_through(shapes, single)
            return
        place = 0
        for number, (units, inputs, name) in enumerate(shapes):
            most = max(_LOOP_WEIGHTS // (inputs + 1), _LOOP_UNITS)
            for first in range(0, units, most):
                taken = min(most, units - first)
                yield number, number, first, place, _loop_through(((taken, inputs, name),), single)
                place += taken * (inputs + 1)


@cache
def _loop_through(shapes: tuple[tuple[int, int, str], ...], single: bool) -> int:
    """It reads array 1, a row an input, and writes array 0. New weights need no new loop."""
    from .vector_loops import loop_address

    table = (Symbol("coefficient", k) for k in count())
    values = [Symbol("read", 1, row, 0) for row in range(shapes[0][1])]
    for units, inputs, name in shapes:
        values = [_unit(next(table), list(islice(table, inputs)), values, name) for _ in range(units)]
    return loop_address(record(dict(enumerate(values))), 2, "", InSingle((0, 1) * single, single, single))


def _checked(weights: Any, biases: Any, name: str) -> Layer:
    if not isinstance(name, str) or name not in ACTIVATIONS:
        raise unknown("activation", name, ACTIVATIONS)
    try:
        layer = Layer(np.array(weights, float), np.array(biases, float), name)
    except (TypeError, ValueError, OverflowError):
        raise InputError("a layer's weights are no rows of numbers of one length; correct them") from None
    if layer.weights.ndim != 2 or layer.biases.shape != layer.weights.shape[:1] or not layer.biases.size:
        raise InputError("a layer needs a row of weights and a bias for each unit; correct it")
    if not (np.isfinite(layer.weights).all() and np.isfinite(layer.biases).all()):
        raise InputError("a layer has a weight that is not finite; correct it, or train again")
    return layer
