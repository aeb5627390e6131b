"""Mass fractions that ride on a gas's mass flux (Larrouturou 1991, doi:10.1016/0021-9991(91)90253-H).

A cell's new fraction is a mean of what stayed in it and what came in. So it keeps to the run's range if
every face does, and if what stays does. Each cell shrinks its own increments until both hold. Only the
ends of the whole range count, so a smooth peak inside it keeps the scheme's order.

Nothing stays if a stage takes more than a cell holds, as a scheme with no bounds may at a strong contact. If
the fraction then leaves its range, the cell counts as broken, and is redone at first order.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.limits import MAX_TRACERS
from ..kernels.method import BROKEN, FIRST_SPARE, FLUX_X, LOWER, PRIMITIVE_CELLS, SPARE, UPPER, Family, Loop
from ..plan import DT_DX, Loops

_ROUND_OFF = 1e-13
# Names that a state, a case file or a result has other uses for.
_TAKEN = re.compile(
    r"[xyzut]|where|type|elsewhere|version|steps|limited|times|snapshots_.*|speed|schlieren|vorticity"
    r"|density|velocity(_[xy])?|pressure|gamma"
)


def checked_names(names: Any) -> tuple[str, ...]:
    given = (names,) if isinstance(names, str) or not isinstance(names, Sequence) else tuple(names)
    if len(given) > MAX_TRACERS:
        raise InputError(f"there are {len(given)} tracers, over the limit of {MAX_TRACERS}; give fewer")
    for k, name in enumerate(given):
        if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise InputError(f"a tracer is named {repr(name)[:60]}; use small letters, digits and _")
        if _TAKEN.fullmatch(name) or name in given[:k]:
            raise InputError(f"the tracer's name {name!r} is taken; choose another")
    return given


def carry(loops: Loops, rows: range, normal: int, share: Any) -> None:
    """Add the tracers in ``rows`` to a sweep. The law's table has each one's lowest and highest value.

    :param normal: the row of the velocity along the sweep
    :param share: of a cell's mass, that this axis may draw on
    """
    flux = FLUX_X + loops.axis
    mass_flux = loops.read(flux, 0)
    outflows = {
        LOWER: DT_DX * np.maximum(-mass_flux, 0),
        UPPER: DT_DX * np.maximum(loops.read(flux, 0, 1), 0),
    }
    stays = np.maximum(share * loops.read(PRIMITIVE_CELLS, 0) - (outflows[LOWER] + outflows[UPPER]), 0)
    for k, row in enumerate(rows):
        cells = PRIMITIVE_CELLS, row
        loops.write(Loop.LOAD, *cells, loops.from_grid(row) / loops.from_grid(0))
        loops.list_wave(Family.CONTACT, row, cells, (PRIMITIVE_CELLS, normal), cells, cells)

        low, high = (loops.coefficient(2 * k + end) for end in (0, 1))
        new = loops.from_grid(row) / loops.from_grid(0)
        strays = np.maximum(new - high, low - new) > _ROUND_OFF * np.maximum(abs(low), abs(high))
        loops.add(Loop.RATES, SPARE, FIRST_SPARE, BROKEN * strays, loops.read(SPARE, FIRST_SPARE))

        fraction = loops.read(*cells)
        increments = {face: np.clip(loops.read(face, row), low, high) - fraction for face in outflows}
        taken = outflows[LOWER] * increments[LOWER] + outflows[UPPER] * increments[UPPER]
        room = stays * np.maximum(np.where(taken > 0, fraction - low, high - fraction), 0)
        kept = np.where(abs(taken) > room, room / abs(taken), 1)
        for face, increment in increments.items():
            loops.write(Loop.CELLS, face, row, fraction + kept * increment)

        upwind = np.where(mass_flux > 0, loops.read(UPPER, row, -1), loops.read(LOWER, row))
        loops.write(Loop.CARRIED, flux, row, mass_flux * upwind)
