"""The Euler equations of one ideal gas."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..support.limits import MAX_GAMMA
from .gas.gas import Gas
from .plan import Mesh

_CODE = 3  # Only part of a case's fingerprint, which stored runs keep.


@dataclass(frozen=True)
class Euler(Gas):
    """The Euler equations of an ideal gas.

    :param gamma: the ratio of specific heats
    :param tracers: the names of mass fractions that the gas carries. A state gives them after its pressure
    :param gravity: an acceleration: a number in 1-D and a pair in 2-D, or a function of arrays x (and y),
        and perhaps of t, that gives it
    """

    variables = ("density", "velocity", "pressure")
    amounts: ClassVar = {"velocity_x": "momentum_x", "velocity_y": "momentum_y", "pressure": "energy"}
    positive = ("density", "pressure")
    waves = ("contact", "sound", "shear", "sound")
    gamma: float = 1.4
    _: KW_ONLY
    tracers: Sequence[str] = field(default=(), repr=False)
    gravity: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not 1 < self.gamma <= MAX_GAMMA:
            raise InputError(
                f"gamma is {self.gamma}; it must be greater than 1 and at most {MAX_GAMMA} (air has 1.4)"
            )
        super().__post_init__()

    @property
    def constants(self) -> dict[str, float]:
        return {"gamma": self.gamma}

    @property
    def is_plain(self) -> bool:
        return self.gravity is None and not self.tracers

    def gamma_of(self, after_pressure: Any) -> Any:
        return self.gamma

    def conserved(self, w: Any) -> Any:
        density, u, v, pressure = w
        energy = pressure / (self.gamma - 1) + 0.5 * density * (u * u + v * v)
        return density, density * u, density * v, energy

    def primitive(self, q: Any) -> Any:
        density, mu, mv, energy = q
        volume = np.where(density != 0, 1.0 / density, 0.0)  # An exact vacuum rests.
        u = mu * volume
        v = mv * volume
        return density, u, v, (self.gamma - 1) * (energy - 0.5 * (mu * u + mv * v))

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return primitive[1]

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.with_additions((_CODE, self.gamma), mesh)
