"""The ghost cells of an outflow in shallow water: a copy of the edge cell, with two corrections.

- A copy lets the wave that comes in follow the edge cell. Over an uneven bed that feeds on itself, and a lake
  fills or drains for ever. So that wave is drawn back towards the still water that lay there at the start.
- A copy has a flat bed, on which friction would dam a river. So a bed that falls towards the side goes on
  falling, as far as friction calls for it.
"""

import numpy as np

from ...compiling import Floats3
from .layout import Ghosts, at, edge_of, layers_of, places_on

DEPTH, ALONG_X, ALONG_Y, BED = range(4)
# What is kept of each place on a side: gravity, the least depth that moves, the still water's depth and
# outward speed, the share by which it draws the wave back, the bed's fall in one cell, and n²·Δx.
GRAVITY, DRY, STILL_DEPTH, STILL_SPEED, PULL, FALL, ROUGHNESS = range(7)
# The bed falls by up to so many times what friction takes, so that a steady river finds its normal depth.
_AMPLE = 4.0


def water_far_field(ghosts: Ghosts, side: int, q: Floats3) -> None:
    edge, outward = edge_of(side, q, layers_of(ghosts))
    first, last = places_on(side, q, layers_of(ghosts))
    normal = ALONG_X + side // 2
    shear = ALONG_Y - side // 2
    notes = ghosts.beyond[side]
    for place in range(first, last):
        depth = q[at(side, DEPTH, edge, place)]
        leaving = outward * q[at(side, normal, edge, place)]
        passing = q[at(side, shear, edge, place)]
        fall = 0.0
        if depth > notes[DRY, place]:
            gravity = notes[GRAVITY, place]
            u = leaving / depth
            v = passing / depth
            c = np.sqrt(gravity * depth)
            if u > 0.0 and notes[ROUGHNESS, place] > 0.0:
                taken = notes[ROUGHNESS, place] * u * np.sqrt(u * u + v * v) / depth ** (4.0 / 3.0)
                fall = min(_AMPLE * taken, notes[FALL, place])
            if notes[PULL, place] > 0.0 and abs(u) < c:
                still = np.sqrt(gravity * notes[STILL_DEPTH, place])
                change = notes[PULL, place] * ((notes[STILL_SPEED, place] - u) - 2.0 * (still - c))
                depth *= max(1.0 - 0.25 * change / c, 0.0) ** 2
                leaving = depth * (u + 0.5 * change)
                passing = depth * v * (1.0 if u > 0.0 else 1.0 - notes[PULL, place])
        for layer in range(1, layers_of(ghosts) + 1):
            ghost = edge + outward * layer
            q[at(side, DEPTH, ghost, place)] = depth
            q[at(side, normal, ghost, place)] = outward * leaving
            q[at(side, shear, ghost, place)] = passing
            q[at(side, BED, ghost, place)] = q[at(side, BED, edge, place)] - layer * fall
