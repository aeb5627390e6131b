"""Keeping pressure and velocity uniform across a heavy contact, in one step.

Two things magnify an error there, and each is met by fading a cell's other increments:

- A face much denser than its cell carries off most of the cell's mass. Whatever its velocity has beyond
  the cell's is then taken from the little that is left.
- A stencil that spans very unlike densities turns the light gas's velocity into the heavy gas's pressure.
"""

from ....compiling import TINY, Floats1, Kernel, formula, greater, kernel, lesser, reduction, unsigned
from ....schemes.kernels.waves import HEAVY, VERY_HEAVY
from ..method import FIRST_SPARE, LOWER, PRIMITIVE_CELLS, SECOND_SPARE, SPARE, UPPER, Method, Sweep, Work
from .states import ALONG_X, ALONG_Y, DENSITY, HEAT, PRESSURE


@reduction
def _is_heavy(density: Floats1) -> bool:
    least = most = density[0]
    for i in range(density.size):
        least = density[i] if density[i] < least else least
        most = density[i] if density[i] > most else most
    return most > HEAVY * least


@formula
def _share(x: float) -> float:
    return greater(0.0, lesser(1.0, x))


@formula
def _extremes(values: Floats1, i: int, s: int) -> tuple[float, float]:
    least = most = values[i]
    for neighbour in (values[i - s - s], values[i - s], values[i + s], values[i + s + s]):
        least = lesser(least, neighbour)
        most = greater(most, neighbour)
    return least, most


@formula
def _contrast(density: Floats1, pressure: Floats1, i: int, s: int) -> float:
    """The ratio of densities across five cells, over that of pressures. In a shock or a fan it is under 1."""
    lightest, heaviest = _extremes(density, i, s)
    lowest, highest = _extremes(pressure, i, s)
    return (heaviest * lowest) / (lightest * highest)


@kernel
def _find_shares(sweep: Sweep, work: Work, of_shear: Floats1, of_sound: Floats1) -> bool:
    """The share of its increments that each cell keeps. Says whether any is under 1."""
    density = work.scratch[PRIMITIVE_CELLS, DENSITY]
    pressure = work.scratch[PRIMITIVE_CELLS, PRESSURE]
    velocity = work.scratch[PRIMITIVE_CELLS, ALONG_X + sweep.axis]
    lower = work.scratch[LOWER, DENSITY]
    upper = work.scratch[UPPER, DENSITY]
    found = 0
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        contrast = _contrast(density, pressure, i, unsigned(sweep.stride))
        nu = abs(velocity[i]) * sweep.dt_dx
        down = lower[i]
        up = upper[i]
        # The mass that stays, over what would stay if the face were as dense as the cell.
        stays = (density[i] - nu * (up if velocity[i] > 0.0 else down)) / greater(
            density[i] * (1.0 - nu), TINY
        )
        drained = _share(greater(2.0 * stays - 1.0, 2.0 - contrast * (1.0 / HEAVY)))
        share = drained * _share(2.0 - contrast * (1.0 / VERY_HEAVY))
        of_shear[i] = drained
        of_sound[i] = share
        found += share < 1.0
    return found > 0


@kernel
def calm_heavy_contacts(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    scratch = work.scratch
    cells = scratch[PRIMITIVE_CELLS]
    margin = 3 * sweep.stride
    of_shear = scratch[SPARE, FIRST_SPARE]
    of_sound = scratch[SPARE, SECOND_SPARE]
    if not _is_heavy(cells[DENSITY, sweep.start - margin : sweep.stop + margin]):
        return
    if not _find_shares(sweep, work, of_shear, of_sound):
        return
    normal = ALONG_X + sweep.axis
    shear = ALONG_Y - sweep.axis
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        if of_sound[i] < 1.0:
            stiffness = gamma_in(method, cells, (HEAT, i)) * cells[PRESSURE, i]
            for face in (scratch[LOWER], scratch[UPPER]):
                d_pressure = (1.0 - of_sound[i]) * (face[PRESSURE, i] - cells[PRESSURE, i])
                face[DENSITY, i] -= d_pressure * cells[DENSITY, i] / stiffness
                face[PRESSURE, i] -= d_pressure
                face[normal, i] -= (1.0 - of_sound[i]) * (face[normal, i] - cells[normal, i])
                face[shear, i] -= (1.0 - of_shear[i]) * (face[shear, i] - cells[shear, i])
