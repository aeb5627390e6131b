"""Faster wide layers for the full-size runs, which spend most of their time in matrix products."""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import torch
from torch.nn import functional

_WIDE = 256
# On one thread PyTorch gives a 1×1 convolution to oneDNN only if it has this many images.
_IMAGES = 16


def _forward(layer: torch.nn.Linear, rows: torch.Tensor) -> torch.Tensor:
    if min(layer.weight.shape) < _WIDE or len(rows) % _IMAGES:
        return functional.linear(rows, layer.weight, layer.bias)
    images = rows.reshape(_IMAGES, -1, 1, layer.in_features).permute(0, 3, 1, 2)
    product = functional.conv2d(images, layer.weight[:, :, None, None], layer.bias)
    return product.permute(0, 2, 3, 1).reshape(-1, layer.out_features)


@contextmanager
def fast_wide_layers() -> Iterator[None]:
    """Compute wide layers with oneDNN, which on AMD processors outruns MKL. Only the rounding changes."""
    with patch.object(torch.nn.Linear, "forward", _forward):
        yield
