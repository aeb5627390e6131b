"""Limits on a gas's faces beyond a scheme's own: for positivity, and under Rusanov's flux."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..kernels.gas_rows import ALONG_X, DENSITY, GAS_ROWS, PRESSURE
from ..sweeps.ranges import share_within
from ..sweeps.shocks import blended
from ..sweeps.system_sweep import Values

# Zhang-Shu limiting leaves a face at least this share of its cell's density and pressure.
_FLOOR = 1e-10


def _allowed_share(mean: Any, values: Sequence[Any]) -> Any:
    lowest = reduce(np.minimum, values)
    return np.where(lowest >= _FLOOR * mean, 1.0, mean * (1 - _FLOOR) / (mean - lowest))


def zhang_shu(gas: Any, cell: Values, faces: Sequence[Values]) -> tuple[Any, list[Values]]:
    """Shrink a cell's conserved parabola towards its mean until its Gauss-Lobatto points are positive.

    Zhang and Shu 2010, doi:10.1016/j.jcp.2010.08.016. Pressure is concave in the conserved
    variables, so its linear interpolant gives a safe factor. Gives that factor, and the shrunk faces.
    """
    mean, low, high = (gas.conserved([*w[:GAS_ROWS], *cell[GAS_ROWS:]]) for w in (cell, *faces))
    points = low, high, blended(mean, [0.5 * (one + other) for one, other in zip(low, high)], -0.5)
    share = _allowed_share(mean[DENSITY], [point[DENSITY] for point in points])
    pressures = [gas.primitive(blended(mean, point, share))[PRESSURE] for point in points]
    share = share * _allowed_share(cell[PRESSURE], pressures)
    return share, [gas.primitive(blended(mean, point, share))[:GAS_ROWS] for point in (low, high)]


def mixed_densities(
    cells: Sequence[Values], sounds: Values, faces: Sequence[Values], dt_dx: Any
) -> list[Any]:
    """The faces' densities in one step, under a flux that mixes the two sides of a face.

    A scheme's bounds allow for what the flow takes out of a cell. Rusanov's flux takes out nearly all of it,
    by both faces, so far less stays to make up for a steep face. So both faces, and what stays, are kept
    between the neighbours. That clips a smooth peak, as the upwind face of one step does in any case.

    :param cells: the cell and its two neighbours, and ``sounds`` their speeds of sound
    """
    behind, cell, ahead = cells
    softness = 1 / sounds[1] ** 2
    fastest = [abs(w[ALONG_X]) + sound for w, sound in zip(cells, sounds)]

    def entropy_step(w: Values) -> Any:
        return (w[DENSITY] - cell[DENSITY]) - softness * (w[PRESSURE] - cell[PRESSURE])

    steps = entropy_step(behind), entropy_step(ahead)
    to_fall, to_rise = np.maximum(-np.minimum(*steps), 0), np.maximum(np.maximum(*steps), 0)
    wanted = [entropy_step(face) for face in faces]
    clipped = [np.clip(step, -to_fall, to_rise) for step in wanted]
    # The least and the most of the cell that leaves by each face.
    least, most = (
        [
            0.5 * dt_dx * (pick(fastest[1], fastest[1 + outward]) + outward * cell[ALONG_X])
            for outward in (-1, 1)
        ]
        for pick in (np.minimum, np.maximum)
    )
    stays = np.maximum(1 - (most[0] + most[1]), 0)

    def kept_share(sign: int, room: Any) -> Any:
        taken = sum(part * np.maximum(sign * step, 0) for part, step in zip(most, clipped))
        given = sum(part * np.maximum(-sign * step, 0) for part, step in zip(least, clipped))
        return share_within(np.maximum(given + stays * room, 0), taken)

    of_rises, of_falls = kept_share(1, to_fall), kept_share(-1, to_rise)
    return [
        face[DENSITY] + (np.where(step > 0, of_rises, of_falls) * step - own)
        for face, step, own in zip(faces, clipped, wanted)
    ]
