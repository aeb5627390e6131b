"""Each scalar law's wave speeds and fluxes. Face i lies between cell i - stride and cell i.

A Runge-Kutta stage takes Rusanov's flux. One step takes Godunov's, which uses only the traced face.
"""

from ...compiling import Floats1, Floats2, formula, greater, lesser, unsigned
from .method import FLUX_X, LOWER, UPPER, Method, Sweep, Work

# The last row of every law's table starts with its steady wave speeds along x and y.
STEADY_SPEEDS = -1
# The rows before it for a tabulated flux, with one column an interval. INFLECTIONS counts those below.
NODES, VALUES, SLOPES, INFLECTIONS = range(4)


@formula
def _rows(sweep: Sweep, work: Work) -> tuple[Floats1, Floats1, Floats1]:
    """The values to the left and the right of each face of a sweep, and its fluxes."""
    start = sweep.start
    stop = sweep.stop + sweep.stride
    scratch = work.scratch
    left = scratch[UPPER, 0, start - sweep.stride : sweep.stop]
    return left, scratch[LOWER, 0, start:stop], scratch[FLUX_X + sweep.axis, 0, start:stop]


def advection_speeds(law: Floats2, axis: int, u: Floats1, speeds: Floats1) -> None:
    speeds[:] = law[STEADY_SPEEDS, axis]


def advection_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    left, right, flux = _rows(sweep, work)
    velocity = work.law[STEADY_SPEEDS, sweep.axis]
    upwind = left if velocity > 0.0 else right
    for i in range(unsigned(flux.size)):
        flux[i] = velocity * upwind[i]


def burgers_speeds(law: Floats2, axis: int, u: Floats1, speeds: Floats1) -> None:
    for i in range(unsigned(speeds.size)):
        speeds[i] = u[i]


def burgers_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    lefts, rights, flux = _rows(sweep, work)
    for i in range(unsigned(flux.size)):
        left = lefts[i]
        right = rights[i]
        if method.one_step:
            flux[i] = 0.5 * greater(greater(left, 0.0), -lesser(right, 0.0)) ** 2
        else:
            speed = greater(abs(left), abs(right))
            flux[i] = 0.25 * (left * left + right * right) - 0.5 * speed * (right - left)


@formula
def interval_of(u: float, law: Floats2) -> int:
    """The interval of a tabulated flux that holds u. The end intervals extend outward."""
    last = law.shape[1] - 1
    position = (u - law[NODES, 0]) / (law[NODES, 1] - law[NODES, 0])
    return last if position >= last else int(position) if position > 0.0 else 0


def tabulated_speeds(law: Floats2, axis: int, u: Floats1, speeds: Floats1) -> None:
    for i in range(unsigned(speeds.size)):
        speeds[i] = law[SLOPES, interval_of(u[i], law)]


def tabulated_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    """Both fluxes look at all the values between the two states, not only at those."""
    lefts, rights, flux = _rows(sweep, work)
    law = work.law
    for i in range(unsigned(flux.size)):
        left = lefts[i]
        right = rights[i]
        j, k = interval_of(left, law), interval_of(right, law)
        f_left = law[VALUES, j] + law[SLOPES, j] * (left - law[NODES, j])
        f_right = law[VALUES, k] + law[SLOPES, k] * (right - law[NODES, k])
        if method.one_step:
            sign = 1.0 if left < right else -1.0  # The least flux across a rise, the greatest across a fall.
            least = lesser(sign * f_left, sign * f_right)
            for between in range(min(j, k) + 1, max(j, k) + 1):
                least = lesser(least, sign * law[VALUES, between])
            flux[i] = sign * least
        else:
            speed = 0.0
            for between in range(min(j, k), max(j, k) + 1):
                speed = greater(speed, abs(law[SLOPES, between]))
            flux[i] = 0.5 * ((f_left + f_right) - speed * (right - left))
