"""What the scalar laws share."""

from typing import Any, ClassVar

import numpy as np

from ...compiling import Kernel
from ..kernels.scalar_faces import scalar_faces, scalar_rates
from ..kernels.scalar_laws import STEADY_SPEEDS
from ..law import Law
from ..plan import Mesh, Plan, Setup


class Scalar(Law):
    """A law with one field, ``u``. It brings its own routines for speeds and fluxes."""

    variables = ("u",)
    is_scalar = True
    code: ClassVar[int]  # Only part of a case's fingerprint, which stored runs keep.
    speeds: ClassVar[Kernel]
    fluxes: ClassVar[Kernel]
    linear: ClassVar[bool] = False
    # The part of |f'| that grows with |u|, over |u|. The table holds the steady part.
    speed_growth: ClassVar[float] = 0.0

    @property
    def convex(self) -> bool:
        """Whether its flux has no inflection."""
        return True

    @property
    def is_plain(self) -> bool:
        return True

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        return primitive

    def primitive(self, q: Any) -> Any:
        return q

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        return conserved

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.code, 0.0

    def plan(self, setup: Setup) -> Plan:
        kind = setup.kind
        if not self.convex:  # Such a flux sharpens its own fronts, and more steepness would misplace them.
            kind = kind.plain or kind
        # Agents get neither guard, since they must meet their own faults.
        guards_fans = kind.plain is not None and not self.linear
        guards_inflections = not (self.convex or kind.per_cell)
        combine = max if setup.one_step else sum
        along_x, along_y = np.abs(self.table[STEADY_SPEEDS, :2]).tolist()
        return Plan(
            rates=scalar_rates,
            kind=kind,
            faces=scalar_faces,
            flux=type(self).fluxes,
            speeds=type(self).speeds,
            steady_rate=combine([along_x * setup.per_dx, along_y * setup.per_dy]),
            rate_growth=self.speed_growth * combine([setup.per_dx, setup.per_dy]),
            conserved=True,
            guards_fans=guards_fans,
            guards_inflections=guards_inflections,
            halo=None if guards_fans or guards_inflections else 1,
        )
