"""Means over boxes, by Gauss's rule. Boxes are centres and widths along each axis, which broadcast."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, product

import numpy as np

# Gives values, indexed [variable, ...], at positions.
Sampler = Callable[..., np.ndarray]
Rule = tuple[np.ndarray, np.ndarray]  # nodes in [-1, 1], and weights that sum to 2


def _mirrored(nodes: list[float], weights: list[float]) -> Rule:
    return np.r_[np.negative(nodes[::-1]), nodes], np.r_[weights[::-1], weights]


MIDPOINT: Rule = np.array([0.0]), np.array([2.0])
# By the number of axes. NumPy's versions round these differently, which would change a case's fingerprint.
GAUSS: dict[int, Rule] = {
    1: _mirrored(
        [0.2386191860831969, 0.6612093864662645, 0.9324695142031519],
        [0.46791393457269104, 0.3607615730481387, 0.17132449237917027],
    ),
    2: _mirrored([0.33998104358485626, 0.8611363115940526], [0.6521451548625464, 0.34785484513745357]),
}
# Other roundings of the 1-D rule behind stored fingerprints: NumPy 2.2's, and the installed one's.
OTHER_ROUNDINGS: tuple[Rule, ...] = (
    _mirrored(
        [0.23861918608319693, 0.6612093864662645, 0.932469514203152],
        [0.46791393457269137, 0.36076157304813894, 0.17132449237916975],
    ),
    np.polynomial.legendre.leggauss(6),
)
# Lobatto's rule samples a box's ends and centre, which Gauss's does not, so a jump anywhere makes the two
# disagree. It is drawn in a little, so that a jump on a box's edge does not.
_LOBATTO: Rule = (
    np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1]) * (1 - 1e-8),
    np.array([9, 49, 64, 49, 9]) / 90,
)
_TOLERANCE = 1e-10
_HALVINGS = 36


def means(
    sample: Sampler, centres: Sequence[np.ndarray], widths: Sequence[np.ndarray], rule: Rule
) -> np.ndarray:
    nodes, weights = rule

    def at(*index: int) -> np.ndarray:
        return sample(*(centre + nodes[k] * width / 2 for k, centre, width in zip(index, centres, widths)))

    if len(centres) == 1:
        return sum((weight / 2 * at(k) for k, weight in enumerate(weights)), np.zeros(1))
    # In this order a constant stays exact, and so does symmetry about the diagonal.
    base = at(0, 0)
    change = np.zeros(1)
    for k in range(1, len(nodes)):
        change = change + weights[k] ** 2 / 4 * (at(k, k) - base)
    for i, j in combinations(range(len(nodes)), 2):
        change = change + weights[i] * weights[j] / 4 * ((at(i, j) - base) + (at(j, i) - base))
    return base + change


def segment_means(
    sample: Sampler, lines: np.ndarray, centres: np.ndarray, width: float, budget: int, scale: float = 0.0
) -> np.ndarray:
    """Means along segments of parallel lines, where each that holds a jump or a kink is halved.

    :param sample: gives one value from the positions across the lines and along them
    """
    found, check = (
        means(partial(sample, lines), [centres], [np.array(width)], rule) for rule in (GAUSS[2], _LOBATTO)
    )
    scale = scale or float(np.abs(found).max())
    rough = np.abs(found - check) > _TOLERANCE * scale
    if 0 < 2 * rough.sum() <= budget:
        lines, centres = (np.broadcast_to(x, rough.shape)[rough] for x in (lines, centres))
        halves = centres + np.array([[-0.25], [0.25]]) * width
        parts = segment_means(sample, lines, halves, width / 2, budget - halves.size, 2 * scale)
        found[rough] = parts.mean(axis=0)
    return found


def adaptive_means(
    sample: Sampler,
    centres: Sequence[np.ndarray],
    widths: Sequence[np.ndarray],
    budget: int,
    halvings: int = 0,
    scale: np.ndarray | None = None,
) -> np.ndarray:
    """Means for which each box that holds a jump, a kink or fine detail is halved, again and again.

    :param budget: the most boxes that halving may add
    :param scale: the size of each variable over the whole domain
    """
    dimensions = len(centres)
    found, check = (means(sample, centres, widths, rule) for rule in (GAUSS[dimensions], _LOBATTO))
    if scale is None:
        scale = (
            np.maximum(np.abs(found), np.nan_to_num(np.abs(check), posinf=0))
            .reshape(len(found), -1)
            .max(axis=1)
        )
    rough = (_TOLERANCE * 2**halvings * scale < np.abs(found - check).T).T.any(axis=0)
    added = int(rough.sum()) * 2**dimensions
    if 0 < added <= budget and halvings < _HALVINGS:
        centres, widths = ([np.broadcast_to(a, rough.shape)[rough] for a in box] for box in (centres, widths))
        offsets = np.array(list(product((-0.25, 0.25), repeat=dimensions))).T[:, :, None]
        parts = adaptive_means(
            sample,
            [centre + offset * width for centre, offset, width in zip(centres, offsets, widths)],
            [width / 2 for width in widths],
            budget - added,
            halvings + 1,
            scale,
        )
        # Opposite parts are added first, for the symmetry's sake.
        found[:, rough] = (parts + parts[:, ::-1])[:, :dimensions].mean(axis=1) / 2
    return found
