"""Face values of a scalar law, with the guards that keep a steep scheme to the entropy solution."""

from ...compiling import Floats1, formula, greater, in_rows, kernel, lesser, minmod, unsigned
from ...schemes.kernels.loops import BATCH, Run, differences, reconstruct, trace
from .method import (
    CONSERVED_CELLS,
    FIRST_SPARE,
    LOWER,
    SPARE,
    UPPER,
    Method,
    Sweep,
    Work,
    run_wave,
    wave_speeds,
)
from .scalar_laws import INFLECTIONS, interval_of
from .tracing import face_wave, traced


@kernel
def _faces(method: Method, sweep: Sweep, work: Work, lower: Floats1, upper: Floats1) -> None:
    u = work.scratch[CONSERVED_CELLS, 0]
    speeds = work.scratch[SPARE, FIRST_SPARE]
    scheme = method.parts.contact.address
    start = sweep.start - sweep.stride
    stop = sweep.stop + sweep.stride
    if not method.one_step:
        reconstruct(scheme, work.scheme, Run(0, start, stop, sweep.stride), u, lower, upper, work.batch)
        return
    rows = in_rows(work.batch, BATCH)
    s = unsigned(sweep.stride)
    for first in range(start, stop, BATCH):
        count = min(BATCH, stop - first)
        origin = unsigned(first)
        for k in range(unsigned(count)):
            face_wave(rows, k, differences(u, origin + k, s), speeds[origin + k], sweep.dt_dx)
        trace(scheme, work.scheme, work.batch, count)
        for k in range(unsigned(count)):
            i = origin + k
            down, up = traced(rows, k, speeds[i], True)
            lower[i] = u[i] + down
            upper[i] = u[i] + up


@formula
def _guard_inflections(method: Method, sweep: Sweep, work: Work, lower: Floats1, upper: Floats1) -> None:
    """Keep increments within the classic TVD bound if the flux has an inflection.

    A steeper reconstruction converges to a shock that breaks the entropy condition (Kurganov, Petrova
    and Popov 2007). A five-cell scheme is clipped only where its stencil straddles an inflection, so
    that it keeps its order elsewhere. One step smears less, and needs the minmod limiter's bound.
    """
    u = work.scratch[CONSERVED_CELLS, 0]
    law = work.law
    s = sweep.stride
    for i in range(sweep.start - s, sweep.stop + s):
        low = high = u[i]
        for neighbour in range(i - 2 * s, i + 3 * s, s):
            low = lesser(low, u[neighbour])
            high = greater(high, u[neighbour])
        straddles = law[INFLECTIONS, interval_of(low, law)] != law[INFLECTIONS, interval_of(high, law)]
        if straddles or method.width == 3:
            bound = minmod(u[i] - u[i - s], u[i + s] - u[i])
            if method.one_step:
                nu = abs(work.scratch[SPARE, FIRST_SPARE, i]) * sweep.dt_dx
                bound *= 0.5 * (1.0 - nu)
            lower[i] = u[i] - minmod(u[i] - lower[i], bound)
            upper[i] = u[i] + minmod(upper[i] - u[i], bound)


def scalar_faces(method: Method, sweep: Sweep, work: Work) -> None:
    scratch = work.scratch
    span = slice(sweep.start - 2 * sweep.stride, sweep.stop + 2 * sweep.stride)
    if method.one_step or method.guards_fans:
        u, speeds = scratch[CONSERVED_CELLS, 0, span], scratch[SPARE, FIRST_SPARE, span]
        wave_speeds(method.parts.speeds, work.law, sweep.axis, u, speeds)
    lower, upper = scratch[LOWER, 0], scratch[UPPER, 0]
    if method.parts.contact.wide:
        run_wave(method.parts.wave, method, sweep, work, 0)
    else:
        _faces(method, sweep, work, lower, upper)
    if method.guards_inflections:
        _guard_inflections(method, sweep, work, lower, upper)
