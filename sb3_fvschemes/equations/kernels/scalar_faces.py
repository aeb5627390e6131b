"""A scalar law's signal rates, and its faces, with guards that keep to the entropy solution."""

from ...compiling import Floats1, Floats3, formula, greater, lesser, minmod, unsigned
from .method import (
    BROKEN,
    CONSERVED_CELLS,
    FIRST_SPARE,
    LOWER,
    SPARE,
    UPPER,
    Family,
    Method,
    Sweep,
    Tile,
    Work,
    run_wave,
    wave_speeds,
)
from .scalar_laws import INFLECTIONS, interval_of
from .single_waves import wave_of_sweep


def scalar_rates(method: Method, q: Floats3, tile: Tile, work: Work) -> None:
    top, left, rows, columns = tile
    for row in range(rows):
        u = q[0, top + row, left:]
        rates = work.scratch[SPARE, FIRST_SPARE, row * columns :]
        for i in range(unsigned(columns)):
            size = abs(u[i])
            rates[i] = method.steady_rate + method.rate_growth * size if size < 1e100 else BROKEN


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
    u = work.scratch[CONSERVED_CELLS, 0]
    speeds = work.scratch[SPARE, FIRST_SPARE]
    span = slice(sweep.start - 2 * sweep.stride, sweep.stop + 2 * sweep.stride)
    if method.one_step or method.guards_fans or method.senses_speeds:
        wave_speeds(method.parts.speeds, work.law, sweep.axis, u[span], speeds[span])
    wave = wave_of_sweep(
        method, sweep, work, (u, u, u, speeds, u, u), 0.0, 0.0, sweep.stride, 0, Family.CONTACT.value
    )
    run_wave(method.parts.wave, method.one_step, wave, work.scheme, work.scratch, work.batch)
    if method.guards_inflections:
        _guard_inflections(method, sweep, work, work.scratch[LOWER, 0], work.scratch[UPPER, 0])
