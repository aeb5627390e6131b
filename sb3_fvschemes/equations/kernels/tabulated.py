"""A scalar law whose flux is a table: its wave speeds, its fluxes, and a guard at its inflections."""

from ...compiling import Floats2, Reals3, formula, greater, lesser, minmod, unsigned
from .layout import FLUX_X, LOWER, PRIMITIVE_CELLS, UPPER, WAVE_SPEEDS, Span, cells_of

# Rows of the table, with one column an interval. INFLECTIONS counts those below.
NODES, VALUES, SLOPES, INFLECTIONS, FASTEST = range(5)
# Bits of a routine's option.
ALONG_Y, IN_ONE_STEP, EVERYWHERE = 1, 2, 4


@formula
def _interval_of(u: float, table: Floats2) -> int:
    """The end intervals extend outward."""
    last = table.shape[1] - 1
    position = (u - table[NODES, 0]) / (table[NODES, 1] - table[NODES, 0])
    return last if position >= last else int(position) if position > 0.0 else 0


def tabulated_speeds(span: Span, scratch: Reals3, table: Floats2, option: int) -> None:
    u, speeds = scratch[PRIMITIVE_CELLS, 0], scratch[WAVE_SPEEDS, 0]
    for i in cells_of(span):
        speeds[i] = table[SLOPES, _interval_of(u[i], table)]


def tabulated_fluxes(span: Span, scratch: Reals3, table: Floats2, option: int) -> None:
    """Godunov's in one step, and otherwise Rusanov's. Both look at all the values between the two states."""
    lower, upper, flux = scratch[LOWER, 0], scratch[UPPER, 0], scratch[FLUX_X + (option & ALONG_Y), 0]
    for i in cells_of(span):
        left, right = upper[i - unsigned(span.stride)], lower[i]
        j, k = _interval_of(left, table), _interval_of(right, table)
        f_left = table[VALUES, j] + table[SLOPES, j] * (left - table[NODES, j])
        f_right = table[VALUES, k] + table[SLOPES, k] * (right - table[NODES, k])
        if option & IN_ONE_STEP:
            sign = 1.0 if left < right else -1.0  # The least flux across a rise, the greatest across a fall.
            least = lesser(sign * f_left, sign * f_right)
            for between in range(min(j, k) + 1, max(j, k) + 1):
                least = lesser(least, sign * table[VALUES, between])
            flux[i] = sign * least
        else:
            speed = 0.0
            for between in range(min(j, k), max(j, k) + 1):
                speed = greater(speed, abs(table[SLOPES, between]))
            flux[i] = 0.5 * ((f_left + f_right) - speed * (right - left))


def guard_inflections(span: Span, scratch: Reals3, table: Floats2, option: int) -> None:
    """Keep increments within the classic TVD bound if the flux has an inflection.

    A steeper reconstruction converges to a shock that breaks the entropy condition (Kurganov, Petrova
    and Popov 2007). A five-cell scheme is clipped only where its stencil straddles an inflection, so
    that it keeps its order elsewhere. One step smears less, and needs the minmod limiter's bound.
    """
    u, lower, upper = scratch[PRIMITIVE_CELLS, 0], scratch[LOWER, 0], scratch[UPPER, 0]
    s = span.stride
    for i in range(span.start, span.stop):
        low = high = u[i]
        for neighbour in range(i - 2 * s, i + 3 * s, s):
            low = lesser(low, u[neighbour])
            high = greater(high, u[neighbour])
        straddles = (
            table[INFLECTIONS, _interval_of(low, table)] != table[INFLECTIONS, _interval_of(high, table)]
        )
        if straddles or option & EVERYWHERE:
            bound = minmod(u[i] - u[i - s], u[i + s] - u[i])
            if option & IN_ONE_STEP:
                bound *= 0.5 * (1.0 - abs(scratch[WAVE_SPEEDS, 0, i]) * span.dt_dx)
            lower[i] = u[i] - minmod(u[i] - lower[i], bound)
            upper[i] = u[i] + minmod(upper[i] - u[i], bound)
