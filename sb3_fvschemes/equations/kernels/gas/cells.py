"""Reading a gas from the grid: its primitive variables, and its signal rates."""

from ....compiling import Floats3, Kernel, formula, unsigned, whole_vectors
from ..method import FIRST_SPARE, PRIMITIVE_CELLS, SPARE, Method, Tile, Work
from .states import ALONG_X, ALONG_Y, DENSITY, ENERGY, HEAT, State, signal_rate, store, to_primitive


@formula
def _cell(q: Floats3, iy: int, ix: int) -> State:
    return q[DENSITY, iy, ix], q[ALONG_X, iy, ix], q[ALONG_Y, iy, ix], q[ENERGY, iy, ix]


@formula
def load_gas(method: Method, q: Floats3, tile: Tile, work: Work, gamma_in: Kernel) -> None:
    top, left, rows, pitch = tile
    flat = work.scratch[PRIMITIVE_CELLS]
    for row in range(rows):
        iy = unsigned(top + row)
        source = unsigned(left)
        target = unsigned(row * pitch)
        for i in range(unsigned(whole_vectors(pitch))):
            gamma = gamma_in(method, q, (HEAT, iy, source + i))
            store(flat, target + i, 0, to_primitive(_cell(q, iy, source + i), gamma))


@formula
def gas_rates(method: Method, q: Floats3, tile: Tile, work: Work, gamma_in: Kernel) -> None:
    top, left, rows, columns = tile
    for row in range(rows):
        iy = unsigned(top + row)
        first = unsigned(left)
        rates = work.scratch[SPARE, FIRST_SPARE, row * columns :]
        for i in range(unsigned(whole_vectors(columns))):
            state = _cell(q, iy, first + i)
            gamma = gamma_in(method, q, (HEAT, iy, first + i))
            rates[i] = signal_rate(state, gamma, method.per_dx, method.per_dy, method.one_step)
