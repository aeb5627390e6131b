"""Narrowing the gate to fronts that stand alone, so that an actor can afford to be steep.

Five cells cannot tell a smeared contact from the flank of a short wave, and an actor that must spare
the one lets the other spread. Nine cells can: a front runs one way over all of them.

Across a shock the entropy wave changes too, though it is no contact. Steering it there only sheds ripples.
So a gas's contact must also be *pure*: its entropy wave, and not sound, must be what changes the density.
"""

from ...compiling import TINY, Floats1, formula, greater, kernel, lesser, unsigned
from .gate import CHUNK, NEIGHBOURS, any_open, total, variation
from .waves import Wave, wave_differences

# A contact's share rises from the first purity to the second.
IMPURE, PURE = 0.1, 0.4


@formula
def one_way(wave: Wave, i: int) -> float:
    """The wave's net change over nine cells, as a share of its variation there."""
    reach = unsigned(NEIGHBOURS * wave.stride)
    behind = wave_differences(wave, i - reach, wave.coupled)
    ahead = wave_differences(wave, i + reach, wave.coupled)
    return abs(total(behind) + total(ahead)) / greater(variation(behind) + variation(ahead), TINY)


@formula
def _pure_share(wave: Wave, i: int) -> float:
    s = unsigned(wave.stride)
    density = wave.x[i + s] - wave.x[i - s]
    sound = wave.weight[i] * (wave.y[i + s] - wave.y[i - s])
    purity = abs(density + sound) / greater(abs(density) + abs(sound), TINY)
    return greater(lesser((purity - IMPURE) * (1.0 / (PURE - IMPURE)), 1.0), 0.0)


@kernel
def keep_to_lone_fronts(wave: Wave, units: Floats1) -> None:
    """Scale each cell's unit of anti-diffusion by its share in such a front."""
    if wave.isolated:
        return
    for first in range(wave.start, wave.stop, CHUNK):
        if any_open(wave, units, first):
            for i in range(unsigned(first), unsigned(min(first + CHUNK, wave.stop))):
                if units[i] != 0.0:
                    units[i] *= one_way(wave, i) * (_pure_share(wave, i) if wave.coupled else 1.0)
