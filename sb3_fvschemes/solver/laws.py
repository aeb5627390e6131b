"""The conservation laws. Scalar laws have one field, ``u``; a gas has density, velocity and pressure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..compiling import Kernel
from ..errors import InputError
from ..support.limits import MAX_MAGNITUDE
from .kernels import scalar_laws
from .kernels.scalar_laws import INFLECTIONS, NODES, SLOPES, STEADY_SPEEDS, VALUES

_FLUX_INTERVALS = 8192


class Law:
    """What the solver needs to know of an equation. The defaults are those of a scalar law."""

    code: ClassVar[int]  # Only part of a case's fingerprint, which stored runs keep.
    gamma: float = 0.0

    @property
    def table(self) -> np.ndarray:
        """The coefficients of its routines."""
        return np.zeros((1, 2))

    def fields(self, dimensions: int) -> tuple[str, ...]:
        """The names of its primitive variables. Errors are measured in the first."""
        return ("u",)

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        return primitive

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        return conserved

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        """The speed along x at which each cell's contents move."""
        raise NotImplementedError

    def find_fault(self, primitive: np.ndarray) -> tuple[str, tuple[int, ...]] | None:
        """What is wrong with the first unusable state, and its index."""
        for name, values in zip(self.fields(max(len(primitive) - 2, 1)), primitive):
            positive = name in ("density", "pressure")
            usable = (values >= (1 / MAX_MAGNITUDE if positive else -MAX_MAGNITUDE)) & (
                values <= MAX_MAGNITUDE
            )
            if not usable.all():
                index = tuple(int(i) for i in np.argwhere(~np.atleast_1d(usable))[0])
                rule = f"positive, from {1 / MAX_MAGNITUDE:g}" if positive else "finite, with a size of"
                return (
                    f"{name} is {np.atleast_1d(values)[index]:g}; it must be {rule} up to {MAX_MAGNITUDE:g}",
                    index,
                )
        return None


class Scalar(Law):
    """A law with one field. It brings its own routines."""

    speeds: ClassVar[Kernel]
    fluxes: ClassVar[Kernel]
    linear: ClassVar[bool] = False
    # The part of |f'| that grows with |u|, over |u|. The table holds the steady part.
    speed_growth: ClassVar[float] = 0.0

    @property
    def convex(self) -> bool:
        """Whether its flux has no inflection."""
        return True

    def rates(self, per_dx: float, per_dy: float, combine: Callable[..., float]) -> tuple[float, float]:
        """A cell's signal rate at u = 0, and its growth with |u|, each combined over the axes."""
        along_x, along_y = np.abs(self.table[STEADY_SPEEDS, :2]).tolist()
        return combine([along_x * per_dx, along_y * per_dy]), self.speed_growth * combine([per_dx, per_dy])


@dataclass(frozen=True)
class Advection(Scalar):
    """Linear advection.

    :param speed: one speed for every axis, or a pair for x and y
    """

    code = 0
    linear = True
    speeds = scalar_laws.advection_speeds
    fluxes = scalar_laws.advection_fluxes
    speed: float | tuple[float, float] = 1.0

    def __post_init__(self) -> None:
        if np.shape(self.speed) not in [(), (1,), (2,)] or not (np.abs(self.speed) <= MAX_MAGNITUDE).all():
            raise InputError(f"speed is {self.speed}; give one finite number, or a pair in 2-D")

    @property
    def table(self) -> np.ndarray:
        return np.full((1, 2), self.speed, dtype=float)

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return np.full_like(primitive[0], self.table[STEADY_SPEEDS, 0])


@dataclass(frozen=True)
class Burgers(Scalar):
    """The inviscid Burgers equation, with the flux u²/2 along every axis."""

    code = 1
    speed_growth = 1.0
    speeds = scalar_laws.burgers_speeds
    fluxes = scalar_laws.burgers_fluxes

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return primitive[0]


@dataclass(frozen=True)
class ScalarLaw(Scalar):
    """A scalar law given by its flux, which may be non-convex and may carry waves both ways.

    The flux is tabulated once, so any NumPy function runs at compiled speed. Outside ``bounds`` it
    is continued linearly.

    :param flux: f(u), for an array of u
    :param bounds: the lowest and highest u of the initial and inflow states
    """

    code = 2
    speeds = scalar_laws.tabulated_speeds
    fluxes = scalar_laws.tabulated_fluxes
    flux: Callable[[np.ndarray], np.ndarray] = field()
    bounds: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        low, high = self.bounds
        if not -MAX_MAGNITUDE < low < high < MAX_MAGNITUDE:
            raise InputError(f"bounds is {self.bounds}; give finite (lowest, highest) values of u")
        if not np.isfinite(self.table).all():
            raise InputError(f"the flux is not finite all over {self.bounds}; mend it, or narrow the bounds")

    @cached_property
    def table(self) -> np.ndarray:
        nodes = np.linspace(*self.bounds, _FLUX_INTERVALS + 1)
        with np.errstate(all="ignore"):
            values = np.asarray(self.flux(nodes.copy()), dtype=float)
            if values.shape != nodes.shape:
                raise InputError("the flux must map an array of u to an array of the same shape")
            slopes = np.diff(values) / np.diff(nodes)
            fastest = np.abs(slopes).max()
            bends = np.diff(slopes, prepend=slopes[0])
        # Each interval gets the number of inflection points below it. Bends of round-off size do not count.
        curved = np.flatnonzero(np.abs(bends) > 1e-9 * fastest)
        inflections = np.zeros_like(slopes)
        inflections[curved[1:]] = np.diff(np.sign(bends[curved])) != 0
        table = np.empty((5, _FLUX_INTERVALS))
        table[[NODES, VALUES, SLOPES, INFLECTIONS]] = nodes[:-1], values[:-1], slopes, inflections.cumsum()
        table[STEADY_SPEEDS] = fastest
        return table

    @property
    def convex(self) -> bool:
        return not self.table[INFLECTIONS].any()

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        nodes, slopes = self.table[NODES], self.table[SLOPES]
        return slopes[np.maximum(np.searchsorted(nodes, primitive[0], side="right") - 1, 0)]

    def find_fault(self, primitive: np.ndarray) -> tuple[str, tuple[int, ...]] | None:
        low, high = self.bounds
        u = np.atleast_1d(primitive[0])
        # The margin lets a result that overshot a little start the next run.
        outside = np.abs(u - (low + high) / 2) > 0.55 * (high - low)
        if outside.any():
            index = tuple(int(i) for i in np.argwhere(outside)[0])
            return f"u is {u[index]:g}, outside the law's bounds {self.bounds}; widen them", index
        return super().find_fault(primitive)


@dataclass(frozen=True)
class Euler(Law):
    """The Euler equations of an ideal gas.

    :param gamma: the ratio of specific heats
    """

    code = 3
    gamma: float = 1.4

    def __post_init__(self) -> None:
        if not 1 < self.gamma <= 100:
            raise InputError(
                f"gamma is {self.gamma}; it must be greater than 1 and at most 100 (air has 1.4)"
            )

    def fields(self, dimensions: int) -> tuple[str, ...]:
        return ("density", *("velocity_x", "velocity_y")[:dimensions], "pressure")

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        density, *velocity, pressure = primitive
        u, v = velocity if len(velocity) == 2 else (velocity[0], np.zeros_like(density))
        energy = pressure / (self.gamma - 1) + 0.5 * density * (u * u + v * v)
        return np.stack([density, density * u, density * v, energy])

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        # Rounded as in the kernels, so that a pressure that they found positive is positive here.
        density, mu, mv, energy = conserved
        volume = np.divide(
            1.0, density, out=np.zeros_like(density), where=density != 0
        )  # An exact vacuum rests.
        u = mu * volume
        v = mv * volume
        pressure = (self.gamma - 1) * (energy - 0.5 * (mu * u + mv * v))
        return np.stack([density, *(u, v)[:dimensions], pressure])

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return primitive[1]
