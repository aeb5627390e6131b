"""Keeping what a flow only carries within the range that it has in a run.

A cell's new value is a mean of what stayed in it and what came in. So it keeps to the range if every face
does, and if what stays does. Only the ends of the whole range count, so a smooth peak inside it keeps the
scheme's order (Zhang and Shu 2010, doi:10.1016/j.jcp.2009.12.030).
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..kernels.layout import LOWER, UPPER

# A value for the lower face and one for the upper.
ByFace = Mapping[int, Any]


def share_within(room: Any, wanted: Any) -> Any:
    return np.where(wanted > room, room / wanted, 1)


def in_range(value: Any, ends: Sequence[Any], steps: ByFace, outflows: ByFace, content: Any) -> ByFace:
    """A cell's increments, shrunk. Rises and falls are limited apart, so that further shrinking is safe.

    :param ends: the lowest and the highest value, or None for one that need not hold
    :param outflows: how much of the cell's ``content`` leaves by each face
    """
    leaves = outflows[LOWER] + outflows[UPPER]
    stays = np.maximum(content - leaves, 0)
    below, above = (
        None if end is None else np.maximum(s * (end - value), 0) for end, s in zip(ends, (-1, 1))
    )
    kept = []
    for sign, ahead, behind in ((1, above, below), (-1, below, above)):
        parts = {face: np.maximum(sign * step, 0) for face, step in steps.items()}
        if ahead is not None:
            parts = {face: np.minimum(part, ahead) for face, part in parts.items()}
        taken = outflows[LOWER] * parts[LOWER] + outflows[UPPER] * parts[UPPER]
        share = 1.0 if behind is None else share_within(stays * behind, taken)
        kept.append({face: share * part for face, part in parts.items()})
    # Most cells are far from both ends, and a loop skips all that for them.
    room = reduce(np.minimum, [each for each in (below, above) if each is not None], np.inf)
    largest = np.maximum(*map(abs, steps.values()))
    is_free = (largest <= room) & (largest * leaves <= stays * room)
    return {face: np.where(is_free, step, kept[0][face] - kept[1][face]) for face, step in steps.items()}
