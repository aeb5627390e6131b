"""Face values of a scalar law, with the guards that keep a steep scheme to the entropy solution."""

from ...compiling import Floats1, formula, greater, in_rows, kernel, lesser, minmod, unsigned
from ...schemes.kernels.loops import BATCH, Run, differences, reconstruct, trace
from .method import (
    CONSERVED_CELLS,
    FIRST_SPARE,
    LOWER,
    SECOND_SPARE,
    SPARE,
    THIRD_SPARE,
    UPPER,
    Method,
    Sweep,
    Work,
    wave_speeds,
)
from .scalar_laws import INFLECTIONS, interval_of
from .tracing import face_wave, traced

# A tabulated flux's slopes differ by this share where it is linear.
_SLOPE_ROUND_OFF = 1e-9


@kernel
def _faces(scheme: int, method: Method, sweep: Sweep, work: Work, lower: Floats1, upper: Floats1) -> None:
    u, speeds = work.scratch[CONSERVED_CELLS, 0], work.scratch[SPARE, FIRST_SPARE]
    start, stop = sweep.start - sweep.stride, sweep.stop + sweep.stride
    if not method.one_step:
        reconstruct(scheme, work.scheme, Run(0, start, stop, sweep.stride), u, lower, upper, work.batch)
        return
    rows, s = in_rows(work.batch, BATCH), unsigned(sweep.stride)
    for first in range(start, stop, BATCH):
        count, origin = min(BATCH, stop - first), unsigned(first)
        for k in range(unsigned(count)):
            face_wave(rows, k, differences(u, origin + k, s), speeds[origin + k], sweep.dt_dx)
        trace(scheme, work.scheme, work.batch, count)
        for k in range(unsigned(count)):
            i = origin + k
            down, up = traced(rows, k, speeds[i], True)
            lower[i], upper[i] = u[i] + down, u[i] + up


@formula
def _guard_fans(method: Method, sweep: Sweep, work: Work, lower: Floats1, upper: Floats1) -> None:
    """Where wave speeds diverge, take the plain scheme: steering would freeze a weak fan into a shock."""
    spare, s = work.scratch[SPARE], unsigned(sweep.stride)
    speeds, plain_lower, plain_upper = spare[FIRST_SPARE], spare[SECOND_SPARE], spare[THIRD_SPARE]
    _faces(method.parts.plain_scheme, method, sweep, work, plain_lower, plain_upper)
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        behind, ahead = speeds[i - s], speeds[i + s]
        if ahead - behind > _SLOPE_ROUND_OFF * (abs(ahead) + abs(behind)):
            lower[i], upper[i] = plain_lower[i], plain_upper[i]


@formula
def _guard_inflections(method: Method, sweep: Sweep, work: Work, lower: Floats1, upper: Floats1) -> None:
    """Keep increments within the classic TVD bound if the flux has an inflection.

    A steeper reconstruction converges to a shock that breaks the entropy condition (Kurganov, Petrova
    and Popov 2007). A five-cell scheme is held only where its stencil straddles an inflection, so
    that it keeps its order elsewhere. One step smears less, and needs the minmod limiter's bound.
    """
    u, law, s = work.scratch[CONSERVED_CELLS, 0], work.law, sweep.stride
    for i in range(sweep.start - s, sweep.stop + s):
        low = high = u[i]
        for neighbour in range(i - 2 * s, i + 3 * s, s):
            low, high = lesser(low, u[neighbour]), greater(high, u[neighbour])
        straddles = law[INFLECTIONS, interval_of(low, law)] != law[INFLECTIONS, interval_of(high, law)]
        if straddles or method.width == 3:
            bound = minmod(u[i] - u[i - s], u[i + s] - u[i])
            if method.one_step:
                nu = abs(work.scratch[SPARE, FIRST_SPARE, i]) * sweep.dt_dx
                bound *= 0.5 * (1.0 - nu)
            lower[i], upper[i] = u[i] - minmod(u[i] - lower[i], bound), u[i] + minmod(upper[i] - u[i], bound)


def scalar_faces(method: Method, sweep: Sweep, work: Work) -> None:
    scratch, span = work.scratch, slice(sweep.start - 2 * sweep.stride, sweep.stop + 2 * sweep.stride)
    if method.one_step or method.guards_fans:
        u, speeds = scratch[CONSERVED_CELLS, 0, span], scratch[SPARE, FIRST_SPARE, span]
        wave_speeds(method.parts.speeds, work.law, sweep.axis, u, speeds)
    lower, upper = scratch[LOWER, 0], scratch[UPPER, 0]
    _faces(method.parts.scheme, method, sweep, work, lower, upper)
    if method.guards_fans:
        _guard_fans(method, sweep, work, lower, upper)
    if method.guards_inflections:
        _guard_inflections(method, sweep, work, lower, upper)
