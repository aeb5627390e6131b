"""A gas's faces, from primitive variables, conserved ones, or its waves.

Each wave borrows one row of the face planes for its increments, until they are put together again:

    row of the faces     density     normal velocity    other velocity    pressure
    wave                 entropy     leftward sound     shear             rightward sound
"""

from ....compiling import LANES, Floats2, Kernel, formula, kernel, unsigned, whole_vectors
from ....schemes.kernels.gas_waves import acoustics, joined
from ..method import (
    ACOUSTICS,
    ADMITTANCE,
    CONSERVED_CELLS,
    ENTROPY,
    IMPEDANCE,
    LOWER,
    PRIMITIVE_CELLS,
    SOFTNESS,
    SOUND_SPEED,
    SPARE,
    THIRD_SPARE,
    UPPER,
    Family,
    Method,
    Sweep,
    Work,
    run_wave,
)
from ..single_waves import wave_of_sweep
from .heavy_contacts import calm_heavy_contacts
from .mixed_contacts import bound_mixed_contacts
from .power import power
from .states import ALONG_X, ALONG_Y, DENSITY, GAS_ROWS, HEAT, PRESSURE, load, store, to_primitive

VARIABLES = ("primitive", "conserved", "characteristic")


@formula
def _cells(sweep: Sweep, margin: int) -> range:
    """Whole vectors that cover the sweep's cells, and ``margin`` neighbours on each side."""
    first = (sweep.start - margin * sweep.stride) // LANES * LANES
    return range(unsigned(first), unsigned(whole_vectors(sweep.stop + margin * sweep.stride)))


@kernel
def _find_acoustics(method: Method, sweep: Sweep, cells: Floats2, found: Floats2, gamma_in: Kernel) -> None:
    for i in _cells(sweep, 1 + method.wave_reach):
        own = acoustics(cells[DENSITY, i], cells[PRESSURE, i], gamma_in(method, cells, (HEAT, i)))
        found[IMPEDANCE, i], found[ADMITTANCE, i], found[SOUND_SPEED, i], found[SOFTNESS, i] = own


@kernel
def _find_entropy(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    cells, entropy = work.scratch[PRIMITIVE_CELLS], work.scratch[SPARE, THIRD_SPARE]
    margin = method.halo * sweep.stride - sweep.margin
    for i in range(unsigned(sweep.start - margin), unsigned(sweep.stop + margin)):
        entropy[i] = cells[PRESSURE, i] * power(cells[DENSITY, i], -gamma_in(method, cells, (HEAT, i)))


@formula
def _reconstruct(method: Method, sweep: Sweep, work: Work, row: int) -> None:
    scratch = work.scratch
    gas = scratch[PRIMITIVE_CELLS]
    normal = ALONG_X + sweep.axis
    x = y = weight = scratch[CONSERVED_CELLS if method.conserved else PRIMITIVE_CELLS, row]
    family = Family.CONTACT if row == DENSITY else Family.SOUND if row in (normal, PRESSURE) else Family.SHEAR
    program = family.value
    sign = direction = 0.0
    if method.characteristic and family == Family.CONTACT:
        y, weight, sign, program = gas[PRESSURE], scratch[ACOUSTICS, SOFTNESS], -1.0, ENTROPY
    elif method.characteristic and family == Family.SOUND:
        x, y, weight = gas[PRESSURE], gas[normal], scratch[ACOUSTICS, IMPEDANCE]
        sign = direction = 1.0 if row == PRESSURE else -1.0
    rows = x, y, weight, gas[normal], scratch[SPARE, THIRD_SPARE], x
    wave = wave_of_sweep(method, sweep, work, rows, sign, direction, sweep.stride, row, program)
    run_wave(method.parts.wave, method.one_step, wave, work.scheme, scratch, work.batch)


@kernel
def _join_waves(sweep: Sweep, cells: Floats2, found: Floats2, face: Floats2) -> None:
    normal = ALONG_X + sweep.axis
    density, velocity, pressure = face[DENSITY], face[normal], face[PRESSURE]
    for i in _cells(sweep, 1):
        change = joined(velocity[i], density[i], pressure[i], found[ADMITTANCE, i], found[SOFTNESS, i])
        density[i] = cells[DENSITY, i] + change[0]
        velocity[i] = cells[normal, i] + change[1]
        pressure[i] = cells[PRESSURE, i] + change[2]


@kernel
def _to_primitive(method: Method, sweep: Sweep, face: Floats2) -> None:
    """For one gas alone: between two, the energy jumps where the pressure does not."""
    for i in _cells(sweep, 1):
        state = load(face, i, 0)
        # A face with no density has no velocity either; the positivity limiter will see it.
        store(face, i, 0, to_primitive(state, method.gamma) if state[0] != 0.0 else (0.0, 0.0, 0.0, 0.0))


@formula
def gas_faces(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    scratch = work.scratch
    if method.characteristic or method.senses_flow:
        _find_acoustics(method, sweep, scratch[PRIMITIVE_CELLS], scratch[ACOUSTICS], gamma_in)
    if method.senses_entropy:
        _find_entropy(method, sweep, work, gamma_in)
    for row in range(GAS_ROWS):
        if method.dimensions == 2 or row != ALONG_Y:  # In 1-D it is zero, and its faces stay so.
            _reconstruct(method, sweep, work, row)
    for plane in (LOWER, UPPER):
        if method.characteristic:
            _join_waves(sweep, scratch[PRIMITIVE_CELLS], scratch[ACOUSTICS], scratch[plane])
        elif method.conserved:
            _to_primitive(method, sweep, scratch[plane])
    if method.one_step:
        if not method.upwinds:
            bound_mixed_contacts(method, sweep, work, gamma_in)
        calm_heavy_contacts(sweep, work)
