"""The parts of our own schemes, from which an :class:`Agent` can be built.

Each function takes numbers, arrays, or the values of an agent's methods. ``u`` is a stencil, upwind first, of
which only the middle cells are read. A face is the centre cell's right one, as its mean over a step of this
``cfl``. The classes are whole designs to subclass.
"""

from typing import Any

import numpy as np

from ..compiling import minmod
from ..errors import InputError
from .agents import contact, fifth_order, tanh_profile
from .agents.contact import Contact
from .agents.faces import wave_cfl
from .agents.fifth_order import MP5
from .agents.shock import Shock
from .agents.signals import ROUGH, roughness
from .flow import Eddies, Fronts, Smooth
from .slant import Slant

__all__ = [
    "MP5",
    "Contact",
    "Eddies",
    "Fronts",
    "Shock",
    "Slant",
    "Smooth",
    "fifth_order_face",
    "front_gate",
    "front_shape",
    "minmod",
    "mp5_bounded",
    "mp5_face",
    "steepened_face",
    "thinc_face",
    "wave_cfl",
]


def _middle(u: Any, count: int = 5) -> tuple[Any, ...]:
    if len(u) < count:
        raise InputError(f"this block reads {count} cells, and the stencil has {len(u)}; raise its cells")
    first = (len(u) - count) // 2
    return tuple(u[first : first + count])


def fifth_order_face(u: Any, cfl: Any = 0.0, steepness: Any = 0.0) -> Any:
    """The fifth-order upwind face, with no bounds. A steepness above 0 adds anti-diffusion."""
    u = _middle(u)
    z, a, b, c = fifth_order.differences(u)
    return u[2] + fifth_order.fifth_order(z, a, b, c, cfl, 2 * steepness * minmod(a, b))


def mp5_bounded(face: Any, u: Any, cfl: Any = 0.0, widening: Any = 1.0) -> Any:
    """A face within Suresh and Huynh's bounds.

    :param widening: 1 leaves a smooth peak its room, as MP5 does. 0 allows no new extremum
    """
    u = _middle(u)
    z, a, b, c = fifth_order.differences(u)
    behind, ahead = (widening * fifth_order.face_curvature(b - a, other) for other in (a - z, c - b))
    return u[2] + fifth_order.bounded(face - u[2], a, b, behind, ahead, cfl)


def mp5_face(u: Any, cfl: Any = 0.0) -> Any:
    """MP5's face, and in one step OSMP5's."""
    return mp5_bounded(fifth_order_face(u, cfl), u, cfl)


def front_gate(u: Any) -> Any:
    """1 at a sharp, monotone front, and 0 on smooth data or in a wave."""
    u = _middle(u)
    return contact.front_share(u, roughness(*fifth_order.differences(u)), ROUGH)


def front_shape(u: Any) -> tuple[Any, ...]:
    """An observation: the four differences, turned to rise, and scaled so that their sizes add up to 4."""
    return contact.front_shape(_middle(u))


def steepened_face(
    u: Any,
    cfl: Any,
    steepness: Any,
    rough_near: Any,
    rough_across: Any = 0.0,
    lone: Any = 1.0,
    slant: Any = 0.0,
) -> Any:
    """The face of ``rls-twin`` and ``rls-slant``. Near a lone front its bounds allow no new extremum.

    :param steepness: up to 0.8, times the gate. The rest are signals
    """
    u = _middle(u)
    return u[2] + contact.steepened(u, cfl, steepness, np.maximum(rough_near, rough_across), lone, slant)


def thinc_face(u: Any, cfl: Any = 0.0, beta: Any = 1.6) -> Any:
    """The face of THINC's tanh profile, whose sharpness ``beta`` is above 0 and may vary by cell."""
    left, centre, right = _middle(u, 3)
    return centre + tanh_profile.thinc(centre - left, right - centre, cfl, beta)
