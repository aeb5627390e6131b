"""The fluxes of a gas. Face i lies between cell i - stride and cell i."""

from typing import NamedTuple

from ....compiling import Floats1, Kernel, formula, greater, kernel, lesser, unsigned, whole_vectors
from ..method import (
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
from .states import State, blend, load, sound_speed, store, to_conserved

# The share of its increments that a cell in a slow shock gives up.
_FLATTENING = 0.5


class Flux(NamedTuple):
    """:param routine: fills in a sweep's fluxes from its faces
    :param upwinds: whether it takes each wave from its upwind side alone
    :param halo: the cells that it looks at on each side of a face; ``side_halo``, the same along the face
    """

    routine: Kernel
    upwinds: bool
    halo: int = 1
    side_halo: int = 0


@formula
def euler_flux(primitive: State, conserved: State) -> State:
    _, u, v, pressure = primitive
    _, mu, _, energy = conserved
    return mu, mu * u + pressure, mu * v, (energy + pressure) * u


@formula
def rusanov(left: State, right: State, gamma: float) -> State:
    """The mean of the two fluxes, less the jump times half the fastest wave speed."""
    q_left, q_right = to_conserved(left, gamma), to_conserved(right, gamma)
    f_left, f_right = euler_flux(left, q_left), euler_flux(right, q_right)
    speed = greater(abs(left[1]) + sound_speed(left, gamma), abs(right[1]) + sound_speed(right, gamma))
    return (
        0.5 * ((f_left[0] + f_right[0]) - speed * (q_right[0] - q_left[0])),
        0.5 * ((f_left[1] + f_right[1]) - speed * (q_right[1] - q_left[1])),
        0.5 * ((f_left[2] + f_right[2]) - speed * (q_right[2] - q_left[2])),
        0.5 * ((f_left[3] + f_right[3]) - speed * (q_right[3] - q_left[3])),
    )


@formula
def hllc(left: State, right: State, gamma: float) -> State:
    """HLLC (Toro, Spruce and Speares 1994), with Davis's bounds on the wave speeds."""
    c_left, c_right = sound_speed(left, gamma), sound_speed(right, gamma)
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
    q = to_conserved(upwind, gamma)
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
def _fill(flux_between: Kernel, method: Method, sweep: Sweep, work: Work) -> None:
    lower, upper, flux = work.scratch[LOWER], work.scratch[UPPER], work.scratch[FLUX_X + sweep.axis]
    s = unsigned(sweep.stride)
    axis = sweep.axis
    stop = sweep.start + whole_vectors(sweep.stop + sweep.stride - sweep.start)
    for i in range(unsigned(sweep.start), unsigned(stop)):
        store(flux, i, axis, flux_between(load(upper, i - s, axis), load(lower, i, axis), method.gamma))


def rusanov_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    _fill(rusanov, method, sweep, work)


def hllc_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    _fill(hllc, method, sweep, work)


@kernel
def _mix_in_rusanov(method: Method, sweep: Sweep, work: Work, shares: Floats1) -> None:
    """Each face takes the greater of its two cells' shares of Rusanov's flux."""
    lower, upper, flux = work.scratch[LOWER], work.scratch[UPPER], work.scratch[FLUX_X + sweep.axis]
    s = unsigned(sweep.stride)
    axis = sweep.axis
    for i in range(unsigned(sweep.start), unsigned(sweep.stop + sweep.stride)):
        share = greater(shares[i - s], shares[i])
        if share > 0.0:
            smearing = rusanov(load(upper, i - s, axis), load(lower, i, axis), method.gamma)
            store(flux, i, axis, blend(load(flux, i, axis), smearing, share))


def hybrid_fluxes(method: Method, sweep: Sweep, work: Work) -> None:
    """HLLC, but Rusanov's flux along a strong shock's front, and on flatter faces round a slow shock."""
    scratch = work.scratch
    s = unsigned(sweep.stride)
    cells, slow, shares = scratch[PRIMITIVE_CELLS], scratch[SPARE, FIRST_SPARE], scratch[SPARE, SECOND_SPARE]
    any_front = method.dimensions == 2 and method.side_halo > 0 and mark_fronts(method, sweep, work, shares)
    any_slow = mark_slow_shocks(method, sweep, work, slow)
    if any_slow:
        for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
            share = greater(greater(slow[i - s], slow[i + s]), slow[i])
            shares[i] = greater(shares[i], share) if any_front else share
            if share > 0.0:
                for face in (scratch[LOWER], scratch[UPPER]):
                    store(face, i, 0, blend(load(face, i, 0), load(cells, i, 0), _FLATTENING * share))
    _fill(hllc, method, sweep, work)
    if any_front or any_slow:
        _mix_in_rusanov(method, sweep, work, shares)


FLUXES = {
    "rusanov": Flux(rusanov_fluxes, upwinds=False),
    "hllc": Flux(hllc_fluxes, upwinds=True),
    "hybrid": Flux(hybrid_fluxes, upwinds=True, halo=GHOSTS, side_halo=1),
}
