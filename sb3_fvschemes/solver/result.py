"""What a solve returns."""

from dataclasses import dataclass

import numpy as np

from ..errors import unknown
from ..files import PathLike
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Result:
    """A solution at its end time. ``result["density"]`` gives a field.

    :param fields: ``u``, or density, velocities and pressure, each indexed ``[ix]`` or ``[ix, iy]``
    :param limited: how many times the positivity limiter changed a cell's faces
    :param history: rows of (time, total variation), one a step, if they were asked for
    """

    grid: Grid
    fields: dict[str, np.ndarray]
    t: float
    steps: int
    limited: int = 0
    history: np.ndarray | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.fields:
            raise unknown("field", name, self.fields)
        return self.fields[name]

    @property
    def x(self) -> np.ndarray:
        """Cell centres along x."""
        return self.grid.centres[0]

    @property
    def y(self) -> np.ndarray | None:
        """Cell centres along y, in 2-D."""
        return self.grid.centres[1] if self.grid.dimensions == 2 else None

    @property
    def measured(self) -> np.ndarray:
        """The field in which errors are measured: ``u`` or density."""
        return next(iter(self.fields.values()))

    def save(self, path: PathLike) -> None:
        """Write a ``.npz``, ``.csv`` or ``.vti`` file."""
        from .result_files import writer_for

        writer_for(path)(self, path)
