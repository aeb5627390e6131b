"""MP5 with anti-diffusion, behind a gate that keeps it stable whatever the steepness s.

MP5's bounds widen at an extremum, so that a smooth peak is not clipped. A peak between steepened flanks
would rise a little through them at every cell that it crosses. So anti-diffusion and widened bounds never
meet: the gate opens only in rough cells, and within two cells of a rough one the bounds are strict.

    cell        -4   -3   -2   -1    0    1    2    3    4
    roughness             [ r    r    r    r    r ]              each from five cells of its own
    actor                 [   z    a    b    c    ]

In 2-D the same ratchet can run across the axes: steepened along x, and widened along y. So a peak along one
axis also counts as rough if the data through it are rough along the other.
"""

from ...compiling import TINY, Floats1, formula, greater, kernel, lesser, minmod, multiply_add, unsigned
from .fifth_order import ALPHA, clipped, fifth_order, fifth_order_mean, mc, one_step_alpha
from .loops import Differences, differences
from .waves import Wave, cfl_number, downstream, is_in_fan, lower_and_upper, span, wave_differences

# The roughness from which a cell is rough. The bounds near it are wholly widened up to FADE less.
ROUGH = 0.45
FADE = 0.05
# A cell that cannot see its neighbours' roughness must be far smoother before its bounds may widen.
ROUGH_IF_ISOLATED = 0.005
FADE_IF_ISOLATED = 0.0025
# How fast differences of opposite signs shut the gate. They mark a wave, and not a front.
AGAINST_WAVES = 5.0
NEIGHBOURS = 2
# Across a sweep a peak sees only its own roughness, and not its neighbours', so that must count for more.
_WEIGHT_ACROSS = 1.5
# The cells that one test for a rare kind of cell covers.
CHUNK = 32


@formula
def total(stencil: Differences) -> float:
    z, a, b, c = stencil
    return (z + c) + (a + b)


@formula
def variation(stencil: Differences) -> float:
    """S, the sum of the differences' sizes."""
    z, a, b, c = stencil
    return (abs(z) + abs(c)) + (abs(a) + abs(b))


@formula
def per_variation(stencil: Differences) -> float:
    """1/S. It is finite, and so is 4/S."""
    return 1.0 / greater(variation(stencil), 4.0 * TINY)


@formula
def _bends(stencil: Differences) -> float:
    """The sizes of the two third differences, summed."""
    z, a, b, c = stencil
    here = b - a
    return abs(here - (a - z)) + abs((c - b) - here)


@formula
def rough_and_unit(stencil: Differences, opening: float) -> tuple[float, float]:
    """A cell's roughness, and the anti-diffusion that s = 1 gives it: 2·minmod(a, b)·gate."""
    _, a, b, _ = stencil
    scale = per_variation(stencil)
    rough = lesser(_bends(stencil) * scale, 1.0)
    opposed = 1.0 - abs(total(stencil)) * scale
    gate = greater(rough - AGAINST_WAVES * opposed - opening, 0.0) * (2.0 / (1.0 - opening))
    return rough, minmod(a, b) * gate


@formula
def _open_gates(wave: Wave, coupled: bool, opening: float, roughness: Floats1, unit: Floats1) -> None:
    for i in span(wave, 0 if wave.isolated else NEIGHBOURS):
        roughness[i], unit[i] = rough_and_unit(wave_differences(wave, i, coupled), opening)


@kernel
def open_gates(wave: Wave, opening: float, roughness: Floats1, unit: Floats1) -> None:
    """Fill in :func:`rough_and_unit` for each cell.

    :param opening: the roughness at which the gate starts to open; at least ``ROUGH``
    """
    if wave.coupled:
        _open_gates(wave, True, opening, roughness, unit)
    else:
        _open_gates(wave, False, opening, roughness, unit)
    if wave.guards_fans:
        for i in span(wave, 0):
            unit[i] = 0.0 if is_in_fan(wave, i) else unit[i]


@formula
def any_open(wave: Wave, units: Floats1, first: int) -> bool:
    """Whether a chunk has an open gate."""
    found = False
    for k in range(unsigned(CHUNK)):
        found |= units[unsigned(first) + k] != 0.0
    return found


@formula
def _is_smooth_peak(wave: Wave, roughness: Floats1, i: int) -> bool:
    s = unsigned(wave.stride)
    a = wave.carried[i] - wave.carried[i - s]
    b = wave.carried[i + s] - wave.carried[i]
    return (lesser(a, b) <= 0.0) & (greater(a, b) >= 0.0) & (a != b) & (roughness[i] < ROUGH)


@kernel
def look_across(wave: Wave, roughness: Floats1) -> None:
    """Give each smooth peak the roughness across the sweep, unless that is faint beside the peak itself."""
    if wave.across == 0:
        return
    stop = wave.stop + NEIGHBOURS * wave.stride
    for first in range(wave.start - NEIGHBOURS * wave.stride, stop, CHUNK):
        found = False
        for k in range(unsigned(CHUNK)):
            found |= _is_smooth_peak(wave, roughness, unsigned(first) + k)
        if found:
            for i in range(unsigned(first), unsigned(min(first + CHUNK, stop))):
                across = differences(wave.carried, i, unsigned(wave.across))
                along = differences(wave.carried, i, unsigned(wave.stride))
                rough = _WEIGHT_ACROSS * _bends(across) * lesser(per_variation(across), per_variation(along))
                own = roughness[i]
                roughness[i] = greater(own, rough) if _is_smooth_peak(wave, roughness, i) else own


@formula
def _widening(wave: Wave, roughness: Floats1, i: int) -> float:
    """From 0, for strict bounds, to 1."""
    s = unsigned(0 if wave.isolated else wave.stride)
    behind = greater(roughness[i - s - s], roughness[i - s])
    ahead = greater(roughness[i + s + s], roughness[i + s])
    roughest = greater(greater(behind, ahead), roughness[i])
    rough = ROUGH_IF_ISOLATED if wave.isolated else ROUGH
    per_fade = 1.0 / FADE_IF_ISOLATED if wave.isolated else 1.0 / FADE
    return greater(lesser((rough - roughest) * per_fade, 1.0), 0.0)


@formula
def _agreed(here: float, there: float) -> float:
    """The least of here, there, 4·here - there and 4·there - here, for a positive ``here``."""
    low = lesser(here, there)
    return lesser(low, multiply_add(4.0, low, -greater(here, there)))


@formula
def _curvatures(stencil: Differences, widening: float) -> tuple[float, float]:
    """MP5's at the two faces, but only where all three cells curve alike.

    Without that, the ridge along a slanted edge passes for a smooth peak.
    """
    z, a, b, c = stencil
    before = a - z
    here = b - a
    after = c - b
    # Only a peak, where all three are negative, or a trough has any. A peak is turned into a trough.
    sign = 1.0 if here > 0.0 else -1.0
    before *= sign
    after *= sign
    behind = greater(lesser(_agreed(abs(here), before), 4.0 * after), 0.0)
    ahead = greater(lesser(_agreed(abs(here), after), 4.0 * before), 0.0)
    scale = sign * widening
    return scale * behind, scale * ahead


@formula
def _stage_faces(wave: Wave, coupled: bool, roughness: Floats1, lower: Floats1, upper: Floats1) -> None:
    for i in span(wave, 0):
        z, a, b, c = stencil = wave_differences(wave, i, coupled)
        behind, ahead = _curvatures(stencil, _widening(wave, roughness, i))
        down = clipped(fifth_order(c, b, a, z) + lower[i], b, a, -ahead, -behind, ALPHA)
        up = clipped(fifth_order(z, a, b, c) + upper[i], a, b, behind, ahead, ALPHA)
        centre = wave.x[i]
        lower[i] = centre - down
        upper[i] = centre + up


@formula
def stage_faces(wave: Wave, roughness: Floats1, lower: Floats1, upper: Floats1) -> None:
    """Turn the anti-diffusion that ``lower`` and ``upper`` hold into the faces of a Runge-Kutta stage."""
    if wave.coupled:
        _stage_faces(wave, True, roughness, lower, upper)
    else:
        _stage_faces(wave, False, roughness, lower, upper)


@formula
def _one_step_faces(wave: Wave, coupled: bool, roughness: Floats1, lower: Floats1, upper: Floats1) -> None:
    for i in span(wave, 0):
        speed = wave.speed[i]
        nu = cfl_number(speed, wave.dt_dx)
        z, a, b, c = stencil = downstream(wave_differences(wave, i, coupled), speed)
        behind, ahead = _curvatures(stencil, _widening(wave, roughness, i))
        antidiffusion = upper[i]
        mean = fifth_order_mean(z, a, b, c, nu, antidiffusion if speed > 0.0 else -antidiffusion)
        increment = clipped(mean, a, b, behind, ahead, one_step_alpha(nu))
        slope = mc(a, b)
        down, up = lower_and_upper(increment if nu > 0.0 else slope, -slope, speed, nu, wave.upwinds)
        centre = wave.x[i]
        lower[i] = centre + down
        upper[i] = centre + up


@formula
def one_step_faces(wave: Wave, roughness: Floats1, lower: Floats1, upper: Floats1) -> None:
    """The same for one step. ``upper`` holds the anti-diffusion of the downwind face, whichever that is."""
    if wave.coupled:
        _one_step_faces(wave, True, roughness, lower, upper)
    else:
        _one_step_faces(wave, False, roughness, lower, upper)
