"""The fluxes of a gas. Face i lies between cell i - stride and cell i.

Each moves a volume of the gas on its left to the right, and one of the gas on its right to the left.
Whatever the gas carries moves in those volumes too, and so keeps step with its density.
"""

from typing import NamedTuple

from ....compiling import Floats1, Kernel, formula, greater, kernel, lesser, unsigned, whole_vectors
from ..method import (
    AT_FACES,
    FIRST_SPARE,
    FLUX_X,
    GHOSTS,
    LOWER,
    PRIMITIVE_CELLS,
    SECOND_SPARE,
    SPARE,
    UPPER,
    Method,
    Sweep,
    Work,
)
from .shocks import mark_fronts, mark_slow_shocks
from .states import (
    DENSITY,
    GAS_ROWS,
    HEAT,
    State,
    blend,
    blend_carried,
    load,
    sound_speed,
    store,
    to_conserved,
)

# The share of its increments that a cell in a slow shock gives up.
FLATTENING = 0.5
# Rows of what a face hands to its cells: those two volumes in unit time, each with its sign.
RIGHTWARD, LEFTWARD = range(2)

Gammas = tuple[float, float]


class Flux(NamedTuple):
    """:param part: fills in a sweep's fluxes from its faces
    :param upwinds: whether it takes each wave from its upwind side alone
    :param halo: the cells that it looks at on each side of a face; ``side_halo``, the same along the face
    """

    part: Kernel
    upwinds: bool
    halo: int = 1
    side_halo: int = 0


@formula
def euler_flux(primitive: State, conserved: State) -> State:
    _, u, v, pressure = primitive
    _, mu, _, energy = conserved
    return mu, mu * u + pressure, mu * v, (energy + pressure) * u


@formula
def _fastest(left: State, right: State, gammas: Gammas) -> float:
    return greater(abs(left[1]) + sound_speed(left, gammas[0]), abs(right[1]) + sound_speed(right, gammas[1]))


@formula
def rusanov(left: State, right: State, gammas: Gammas) -> State:
    """The mean of the two fluxes, less the jump times half the fastest wave speed."""
    q_left, q_right = to_conserved(left, gammas[0]), to_conserved(right, gammas[1])
    f_left, f_right = euler_flux(left, q_left), euler_flux(right, q_right)
    speed = _fastest(left, right, gammas)
    return (
        0.5 * ((f_left[0] + f_right[0]) - speed * (q_right[0] - q_left[0])),
        0.5 * ((f_left[1] + f_right[1]) - speed * (q_right[1] - q_left[1])),
        0.5 * ((f_left[2] + f_right[2]) - speed * (q_right[2] - q_left[2])),
        0.5 * ((f_left[3] + f_right[3]) - speed * (q_right[3] - q_left[3])),
    )


@formula
def hllc(left: State, right: State, gammas: Gammas) -> State:
    """HLLC (Toro, Spruce and Speares 1994), with Davis's bounds on the wave speeds."""
    c_left, c_right = sound_speed(left, gammas[0]), sound_speed(right, gammas[1])
    slowest = lesser(left[1] - c_left, right[1] - c_right)
    fastest = greater(left[1] + c_left, right[1] + c_right)
    m_left = left[0] * (slowest - left[1])
    m_right = right[0] * (fastest - right[1])
    contact = ((right[3] - left[3]) + (m_left * left[1] - m_right * right[1])) / (m_left - m_right)
    p_star = 0.5 * ((left[3] + m_left * (contact - left[1])) + (right[3] + m_right * (contact - right[1])))

    from_left = contact >= 0.0
    upwind = left if from_left else right
    # With the outer wave's speed clipped at zero, the star flux is the upwind flux of supersonic flow.
    outer = lesser(slowest, 0.0) if from_left else greater(fastest, 0.0)
    q = to_conserved(upwind, gammas[0] if from_left else gammas[1])
    f = euler_flux(upwind, q)
    share = contact / (outer - contact) if outer != contact else -1.0
    star_pressure_term = (1.0 + share) * p_star
    return (
        share * (outer * q[0] - f[0]),
        share * (outer * q[1] - f[1]) + star_pressure_term,
        share * (outer * q[2] - f[2]),
        share * (outer * q[3] - f[3]) + star_pressure_term * contact,
    )


@formula
def _at_face(
    method: Method, sweep: Sweep, work: Work, i: int, gamma_in: Kernel
) -> tuple[State, State, Gammas]:
    lower, upper = work.scratch[LOWER], work.scratch[UPPER]
    behind = i - unsigned(sweep.stride)
    gammas = gamma_in(method, upper, (HEAT, behind)), gamma_in(method, lower, (HEAT, i))
    return load(upper, behind, sweep.axis), load(lower, i, sweep.axis), gammas


@formula
def _faces(sweep: Sweep) -> range:
    stop = sweep.start + whole_vectors(sweep.stop + sweep.stride - sweep.start)
    return range(unsigned(sweep.start), unsigned(stop))


@formula
def _carries(work: Work) -> bool:
    return work.scratch.shape[1] > GAS_ROWS


@formula
def _rusanov_volumes(left: State, right: State, gammas: Gammas) -> tuple[float, float]:
    speed = _fastest(left, right, gammas)
    return 0.5 * (left[1] + speed), 0.5 * (right[1] - speed)


@formula
def rusanov_fluxes(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    flux = work.scratch[FLUX_X + sweep.axis]
    for i in _faces(sweep):
        left, right, gammas = _at_face(method, sweep, work, i, gamma_in)
        store(flux, i, sweep.axis, rusanov(left, right, gammas))
    if _carries(work):
        volumes = work.scratch[AT_FACES]
        for i in _faces(sweep):
            left, right, gammas = _at_face(method, sweep, work, i, gamma_in)
            volumes[RIGHTWARD, i], volumes[LEFTWARD, i] = _rusanov_volumes(left, right, gammas)


@formula
def hllc_fluxes(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    scratch = work.scratch
    flux = scratch[FLUX_X + sweep.axis]
    for i in _faces(sweep):
        left, right, gammas = _at_face(method, sweep, work, i, gamma_in)
        store(flux, i, sweep.axis, hllc(left, right, gammas))
    if _carries(work):
        volumes = scratch[AT_FACES]
        for i in _faces(sweep):
            mass = flux[DENSITY, i]
            on_left, on_right = (
                scratch[UPPER, DENSITY, i - unsigned(sweep.stride)],
                scratch[LOWER, DENSITY, i],
            )
            volume = mass / (on_left if mass > 0.0 else on_right)
            volumes[RIGHTWARD, i], volumes[LEFTWARD, i] = greater(volume, 0.0), lesser(volume, 0.0)


@kernel
def _mix_in_rusanov(method: Method, sweep: Sweep, work: Work, shares: Floats1, gamma_in: Kernel) -> None:
    """Each face takes the greater of its two cells' shares of Rusanov's flux."""
    flux = work.scratch[FLUX_X + sweep.axis]
    axis = sweep.axis
    for i in range(unsigned(sweep.start), unsigned(sweep.stop + sweep.stride)):
        share = greater(shares[i - unsigned(sweep.stride)], shares[i])
        if share > 0.0:
            left, right, gammas = _at_face(method, sweep, work, i, gamma_in)
            store(flux, i, axis, blend(load(flux, i, axis), rusanov(left, right, gammas), share))
    if _carries(work):
        volumes = work.scratch[AT_FACES]
        for i in _faces(sweep):
            share = greater(shares[i - unsigned(sweep.stride)], shares[i])
            left, right, gammas = _at_face(method, sweep, work, i, gamma_in)
            rightward, leftward = _rusanov_volumes(left, right, gammas)
            volumes[RIGHTWARD, i] += share * (rightward - volumes[RIGHTWARD, i])
            volumes[LEFTWARD, i] += share * (leftward - volumes[LEFTWARD, i])


@formula
def hybrid_fluxes(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    """HLLC, but Rusanov's flux along a strong shock's front, and on flatter faces round a slow shock."""
    scratch = work.scratch
    s = unsigned(sweep.stride)
    cells, slow, shares = scratch[PRIMITIVE_CELLS], scratch[SPARE, FIRST_SPARE], scratch[SPARE, SECOND_SPARE]
    any_front = method.dimensions == 2 and method.side_halo > 0 and mark_fronts(method, sweep, work, shares)
    any_slow = mark_slow_shocks(method, sweep, work, slow, gamma_in)
    if any_slow:
        for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
            share = greater(greater(slow[i - s], slow[i + s]), slow[i])
            shares[i] = greater(shares[i], share) if any_front else share
            if share > 0.0:
                for face in (scratch[LOWER], scratch[UPPER]):
                    store(face, i, 0, blend(load(face, i, 0), load(cells, i, 0), FLATTENING * share))
                    blend_carried(face, cells, i, FLATTENING * share)
    hllc_fluxes(method, sweep, work, gamma_in)
    if any_front or any_slow:
        _mix_in_rusanov(method, sweep, work, shares, gamma_in)


FLUXES = {
    "rusanov": Flux(rusanov_fluxes, upwinds=False),
    "hllc": Flux(hllc_fluxes, upwinds=True),
    "hybrid": Flux(hybrid_fluxes, upwinds=True, halo=GHOSTS, side_halo=1),
}
