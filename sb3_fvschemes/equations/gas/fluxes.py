"""The fluxes of a gas, between the primitive states on the left and the right of a face.

Each moves a volume of the gas on its left to the right, and one of the gas on its right to the left, and
gives those two after the flux. Whatever the gas carries moves in them too, and so keeps step with its
density. Terms are grouped so that mirroring the flow, or swapping the axes, changes no rounding.
"""

from typing import Any

import numpy as np

from ..kernels.gas_rows import ALONG_X, DENSITY, GAS_ROWS, PRESSURE
from ..sweeps.system_sweep import Values


def rusanov(gas: Any, left: Values, right: Values) -> list[Any]:
    speed = np.maximum(gas.fastest(left), gas.fastest(right))
    volumes = 0.5 * (left[ALONG_X] + speed), 0.5 * (right[ALONG_X] - speed)
    return [*gas.rusanov_flux(left, right)[:GAS_ROWS], *volumes]


def hllc(gas: Any, left: Values, right: Values) -> list[Any]:
    """HLLC (Toro, Spruce and Speares 1994), with Davis's bounds on the wave speeds."""
    u_left, u_right, p_left, p_right = left[ALONG_X], right[ALONG_X], left[PRESSURE], right[PRESSURE]
    c_left, c_right = gas.sound_speed(left), gas.sound_speed(right)
    slowest = np.minimum(u_left - c_left, u_right - c_right)
    fastest = np.maximum(u_left + c_left, u_right + c_right)
    m_left = left[DENSITY] * (slowest - u_left)
    m_right = right[DENSITY] * (fastest - u_right)
    contact = ((p_right - p_left) + (m_left * u_left - m_right * u_right)) / (m_left - m_right)
    p_star = 0.5 * ((p_left + m_left * (contact - u_left)) + (p_right + m_right * (contact - u_right)))

    from_left = contact >= 0
    upwind = [np.where(from_left, *pair) for pair in zip(left, right)]
    # With the outer wave's speed clipped at zero, the star flux is the upwind flux of supersonic flow.
    outer = np.where(from_left, np.minimum(slowest, 0), np.maximum(fastest, 0))
    share = np.where(outer == contact, -1.0, contact / (outer - contact))
    mass, along, across, energy, *_ = (
        share * (outer * q - f) for q, f in zip(gas.conserved(upwind), gas.flux(upwind))
    )
    push = (1 + share) * p_star
    volume = mass / np.where(mass > 0, left[DENSITY], right[DENSITY])
    return [mass, along + push, across, energy + push * contact, np.maximum(volume, 0), np.minimum(volume, 0)]


# `hybrid` is HLLC, with the cures of :mod:`.shocks`.
FLUXES = {"rusanov": rusanov, "hllc": hllc, "hybrid": hllc}
