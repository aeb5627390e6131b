"""Face values of a gas, reconstructed in primitive, conserved or characteristic variables."""

import numpy as np

from ...compiling import formula, kernel, unsigned
from ...schemes.kernels.faces import reconstruct
from .gas import load, sound_speed, store, to_primitive
from .method import ALONG_X, ALONG_Y, CHARACTERISTIC, CONSERVED, DENSITY, PRESSURE, Method, Sweep

# Characteristic variables are projected this many cells at a time, so that they stay in cache.
BATCH = 120


@formula
def _impedance(cells: np.ndarray, i: int, gamma: float) -> tuple[float, float]:
    """ρc and 1/c² in a cell, which define its eigenvectors."""
    density, pressure = cells[DENSITY, i], cells[PRESSURE, i]
    return density * sound_speed(load(cells, i, 0), gamma), density / (gamma * pressure)


@kernel
def _characteristic_faces(
    method: Method,
    table: np.ndarray,
    sweep: Sweep,
    cells: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    waves: np.ndarray,
) -> None:
    """Project each stencil on its centre cell's eigenvectors, reconstruct each wave, and project back.

    The waves are δp - ρc·δu, δρ - δp/c² and δp + ρc·δu. Shear is its own wave, left to the caller.
    """
    normal, reach = ALONG_X + sweep.axis, method.halo - 1
    stencil, down, up = waves[0:3], waves[3:6], waves[6:9]
    impedance, softness = waves[9], waves[10]
    stop = sweep.stop + sweep.stride
    for first in range(sweep.start - sweep.stride, stop, BATCH):
        count, origin = min(BATCH, stop - first), unsigned(first)
        batch = range(unsigned(count))
        for k in batch:
            impedance[k], softness[k] = _impedance(cells, origin + k, method.gamma)
        for offset in range(-reach, reach + 1):
            neighbour, slot = unsigned(first + offset * sweep.stride), unsigned((2 + offset) * count)
            for k in batch:
                d_density = cells[DENSITY, neighbour + k] - cells[DENSITY, origin + k]
                d_velocity = cells[normal, neighbour + k] - cells[normal, origin + k]
                d_pressure = cells[PRESSURE, neighbour + k] - cells[PRESSURE, origin + k]
                stencil[0, slot + k] = d_pressure - impedance[k] * d_velocity
                stencil[1, slot + k] = d_density - softness[k] * d_pressure
                stencil[2, slot + k] = d_pressure + impedance[k] * d_velocity
        for wave in range(3):
            reconstruct(
                method.scheme, table, wave, stencil[wave], count, 2 * count, 3 * count, down[wave], up[wave]
            )
        slot = unsigned(2 * count)
        for face, change in ((lower, down), (upper, up)):
            for k in batch:
                i, leftward, rightward = origin + k, change[0, slot + k], change[2, slot + k]
                d_pressure = 0.5 * (rightward + leftward)
                face[DENSITY, i] = cells[DENSITY, i] + (change[1, slot + k] + softness[k] * d_pressure)
                face[normal, i] = cells[normal, i] + 0.5 * (rightward - leftward) / impedance[k]
                face[PRESSURE, i] = cells[PRESSURE, i] + d_pressure


@kernel
def gas_faces(
    method: Method,
    table: np.ndarray,
    sweep: Sweep,
    primitive: np.ndarray,
    conserved: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    waves: np.ndarray,
) -> None:
    """Fill ``lower`` and ``upper`` with primitive face values."""
    start, stop, shear = sweep.start - sweep.stride, sweep.stop + sweep.stride, ALONG_Y - sweep.axis
    source = conserved if method.variables == CONSERVED else primitive
    for row in range(4):
        needed = method.dimensions == 2 if row == shear else method.variables != CHARACTERISTIC
        if needed:
            reconstruct(
                method.scheme, table, row, source[row], sweep.stride, start, stop, lower[row], upper[row]
            )
    if method.variables == CHARACTERISTIC:
        _characteristic_faces(method, table, sweep, primitive, lower, upper, waves)
    elif method.variables == CONSERVED:
        for face in (lower, upper):
            for i in range(unsigned(start), unsigned(stop)):
                state = load(face, i, 0)
                # A face with no density has no velocity either; the positivity limiter will see it.
                store(
                    face, i, 0, to_primitive(state, method.gamma) if state[0] != 0.0 else (0.0, 0.0, 0.0, 0.0)
                )
