"""Nested plain data and arrays, as the entries of an ``.npz`` file with no pickle."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np


def pack_arrays(value: Any) -> dict[str, np.ndarray]:
    """Its arrays and tensors, and an ``outline`` in JSON that names each in its place."""
    arrays: dict[str, np.ndarray] = {}

    def packed(item: Any) -> Any:
        if (is_tensor := hasattr(item, "detach")) or isinstance(item, np.ndarray):
            name = f"array_{len(arrays)}"
            arrays[name] = item.detach().cpu().numpy() if is_tensor else item
            return {"tensor" if is_tensor else "array": name}
        if isinstance(item, dict):  # As pairs, because optimizers use integer keys.
            return {"pairs": [[key, packed(part)] for key, part in item.items()]}
        if isinstance(item, list | tuple):
            return list(map(packed, item))
        return item.item() if isinstance(item, np.generic) else item

    return {"outline": np.frombuffer(json.dumps(packed(value)).encode(), np.uint8), **arrays}


def unpack_arrays(arrays: dict[str, np.ndarray], as_tensor: Callable[[Any], Any] = np.asarray) -> Any:
    def unpacked(item: Any) -> Any:
        if isinstance(item, list):
            return list(map(unpacked, item))
        if not isinstance(item, dict):
            return item
        if "pairs" in item:
            return {key: unpacked(part) for key, part in item["pairs"]}
        return as_tensor(arrays[item["tensor"]]) if "tensor" in item else arrays[item["array"]]

    return unpacked(json.loads(arrays["outline"].tobytes()))
