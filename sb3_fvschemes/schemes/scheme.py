"""A reconstruction scheme, learned or classic. The solver, plots and exports treat all alike."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import PathLike
from . import kinds
from .knots import checked, hinge_table, sector_table


@dataclass(frozen=True, eq=False)
class Scheme:
    """How the values at a cell's faces follow from its neighbours.

    Get one from :func:`load_scheme`, :func:`train`, :func:`distil` or :meth:`from_knots`.

    :param name: its name in tables and plots
    :param kind: which kernel computes it (internal)
    :param table: that kernel's coefficients (internal)
    :param knots: rows ``(a, b, increment)`` of a piecewise-linear scheme's right face
    :param left_knots: the same for the left face, on the mirrored stencil, if the two differ
    :param safe_cfl: the CFL number up to which it was checked not to overshoot, if it was checked
    :param provenance: where it came from: command, seed, settings and versions
    :param actions: rows ``(a, b, φ, κ)`` that the actor chose, for a learned scheme
    """

    name: str
    kind: int = field(repr=False)
    table: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)), repr=False)
    knots: np.ndarray | None = field(default=None, repr=False)
    left_knots: np.ndarray | None = field(default=None, repr=False)
    safe_cfl: float | None = None
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    actions: np.ndarray | None = field(default=None, repr=False)

    @classmethod
    def from_knots(cls, name: str, knots: Any, left_knots: Any = None, **details: Any) -> "Scheme":
        """A piecewise-linear scheme. ``details`` are ``safe_cfl``, ``provenance`` and ``actions``."""
        right = checked(knots)
        left = None if left_knots is None else checked(left_knots)
        hinges = hinge_table(right) if left is None else None
        if hinges is not None:
            return cls(name, kinds.HINGES, hinges, right, **details)
        faces = [sector_table(right), sector_table(right if left is None else left)]
        width = max(face.shape[1] for face in faces)
        table = np.vstack([np.pad(face, [(0, 0), (0, width - face.shape[1])], "edge") for face in faces])
        return cls(name, kinds.SECTORS, np.ascontiguousarray(table), right, left, **details)

    @property
    def width(self) -> int:
        """The number of cells in its stencil."""
        return 5 if self.kind in kinds.FIVE_CELL else 3

    def faces(self, *stencil: Any) -> tuple[np.ndarray, np.ndarray]:
        """The values at the centre cell's left and right faces.

        :param stencil: ``width`` cell values from left to right; numbers or arrays
        """
        from .kernels.faces import reconstruct_stencils

        if len(stencil) != self.width:
            raise InputError(f"{self.name} takes {self.width} cell values, not {len(stencil)}")
        cells = stencil if self.width == 5 else (stencil[0], *stencil, stencil[-1])
        values = np.array(np.broadcast_arrays(*cells), dtype=float)
        lower, upper = np.empty(values.shape), np.empty(values.shape)
        reconstruct_stencils(
            self.kind, self.table, values.ravel(), values[0].size, lower.ravel(), upper.ravel()
        )
        return lower[2], upper[2]

    def increment(self, a: Any, b: Any) -> np.ndarray:
        """The right face's value less the centre's, with a = centre - left and b = right - centre."""
        return self.faces(np.negative(a), 0.0, b)[1]

    def save(self, path: PathLike) -> None:
        """Write a piecewise-linear scheme as a ``scheme.json``."""
        from .scheme_file import write_scheme

        write_scheme(self, path)
