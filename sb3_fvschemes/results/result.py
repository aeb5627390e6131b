"""What a solve returns."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..errors import InputError, unknown
from ..solver.grid import Grid
from ..solver.settings import SolverSettings
from ..support import canvas
from ..support.files import PathLike
from ..support.inputs import note_inputs, protecting_inputs, reserve_outputs
from ..support.text import printable
from . import netcdf, result_files
from .origin import Origin
from .result_figures import Picture

PLOT_ENDINGS = (*canvas.FORMATS, ".gif")
MAX_MOVIE_SNAPSHOTS = 500  # A movie is put together in memory, at about a megabyte a frame.


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solution at its end time. ``result["density"]`` gives a field.

    :param fields: ``u``, or density, velocities and pressure, each indexed ``[ix]`` or ``[ix, iy]``
    :param limited: how many times the positivity limiter changed a cell's faces
    :param history: rows of (time, total variation), one a step, if they were asked for
    :param redone: how many steps failed, and were taken again shorter
    :param shortened: how many fixed steps were cut short, to be redone or to land on an output time
    :param cfl: the run's CFL number; with a fixed step, the highest that it reached
    :param settings: the solver's settings, with those that the scheme filled in
    :param times: the times of the snapshots, from 0, if they were asked for
    :param snapshots: each field at those times, time first
    :param scheme_record: a ``digest`` of the scheme's formulas and weights, and where it came from
    """

    grid: Grid
    fields: dict[str, np.ndarray]
    t: float
    steps: int
    limited: int = 0
    history: np.ndarray | None = None
    redone: int = 0
    shortened: int = 0
    cfl: float = 0.0
    settings: SolverSettings = field(default_factory=SolverSettings)
    case_name: str = "case"
    scheme_name: str = "scheme"
    times: np.ndarray | None = None
    snapshots: dict[str, np.ndarray] | None = None
    scheme_record: dict[str, str] = field(default_factory=dict)
    # The files that its case was read from, which it may not replace.
    files: tuple[Path, ...] = ()
    origin: Origin | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.fields:
            raise unknown("field", name, self.fields)
        return self.fields[name]

    def __repr__(self) -> str:
        kept = "" if self.times is None else f"; {len(self.times)} snapshots"
        return f"<Result of {self.describe()}; {', '.join(self.fields)}{kept}>"

    def describe(self) -> str:
        return f"{self._title(self.t)} in {self.steps} steps"

    def _title(self, t: float) -> str:
        cells = " x ".join(map(str, self.grid.cells))
        return printable(f"{self.case_name} with {self.scheme_name}: {cells} cells, t = {t:g}")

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

    def _frames(self) -> list[tuple[float, dict[str, np.ndarray]]]:
        if self.times is None or self.snapshots is None:
            return [(self.t, self.fields)]
        return [
            (t, dict(zip(self.snapshots, fields))) for t, *fields in zip(self.times, *self.snapshots.values())
        ]

    @property
    def about(self) -> dict[str, Any]:
        """What made it, as its ``.npz`` and ``.nc`` files record."""
        return {
            "case": self.case_name,
            "scheme": self.scheme_name,
            **{f"scheme_{key}": value for key, value in self.scheme_record.items()},
            **self.settings.model_dump(exclude={"threads"}),
            "cfl": self.cfl,
            "steps": int(self.steps),
            **({"origin": self.origin.as_json(self.steps)} if self.origin else {}),
            "source": f"sb3-fvschemes {__version__}",
        }

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` of its snapshots or its one time, indexed (time, y, x)."""
        series = self.snapshots or {name: values[None] for name, values in self.fields.items()}
        return netcdf.dataset(self.grid, [t for t, _ in self._frames()], series, self.about)

    @protecting_inputs()
    def save(self, path: PathLike) -> None:
        """Write a ``.csv`` or ``.vti`` file; or, with any snapshots, a ``.npz``, ``.nc`` or ``.pvd`` one."""
        ending = result_files.check_ending(path)
        note_inputs(*self.files)
        reserve_outputs(path, *result_files.frame_files(path, 0))
        if ending == ".npz":
            arrays = {"t": self.t, "steps": self.steps, "limited": self.limited, **self.fields}
            arrays["ABOUT"] = json.dumps(self.about)  # No field's name has a capital.
            if self.origin and self.origin.first_state is not None:
                arrays["FIRST_STATE"] = self.origin.first_state
            if self.snapshots is not None:
                arrays |= {"times": self.times, **{f"snapshots_{k}": v for k, v in self.snapshots.items()}}
            result_files.write_npz(path, self.grid, arrays)
        elif ending == ".csv":
            constants = self.origin.table_columns(self.t) if self.origin else {}
            result_files.write_csv(path, self.grid, self.fields | constants | self.fields)
        elif ending == ".vti":
            result_files.write_vti(path, self.grid, self.fields, self.t)
        else:
            with series_writer(path, self.grid) as add:
                for t, fields in self._frames():
                    add(replace(self, t=t, fields=fields))

    @protecting_inputs()
    def plot(self, path: PathLike | None = None, *, field: str | None = None, ax: Any = None) -> Any:
        """Draw the solution, and give the Matplotlib figure.

        :param path: a ``.png``, ``.pdf`` or ``.svg`` file to write, or a ``.gif`` of the snapshots
        :param field: the one field to draw; in 2-D also "schlieren", "speed" or "vorticity"
        :param ax: axes of your own to draw on; in 1-D they get ``field``, or else the first one
        """
        note_inputs(*self.files)
        movie = path is not None and canvas.check_format(path, PLOT_ENDINGS) == "gif"
        picture = Picture(self.grid, [self.fields], field, self.case_name)
        figure, axes = picture.blank() if ax is None else (ax.figure, [ax])
        shade = {"color": canvas.PALETTE[0]} if ax is None else {}  # Your own axes have their own cycle.
        picture.draw(axes, self.fields, label=canvas.label(self.scheme_name), **shade)
        if ax is None:
            figure.suptitle(canvas.label(self._title(self.t)))
        if path is not None and movie:
            frames = self._frames()
            check_movie(path, len(frames) - 1)
            picture = Picture(self.grid, [fields for _, fields in frames], field, self.case_name)
            picture.write_movie(path, ((self._title(t), fields) for t, fields in frames))
        elif path is not None:
            canvas.save(figure, path)
        return figure


@contextmanager
def series_writer(path: PathLike, grid: Grid) -> Iterator[Callable[[Result], None]]:
    """Gives a function that adds a time to a ``.nc`` or ``.pvd`` file."""
    if result_files.check_ending(path) == ".nc":
        with netcdf.netcdf_writer(path, grid) as add_time:
            yield lambda now: add_time(now.t, now.fields, now.about, now.origin and now.origin.first_state)
    else:
        with result_files.paraview_writer(path, grid) as add_frame:
            yield lambda now: add_frame(now.t, now.fields)


def check_movie(path: PathLike, snapshots: int) -> None:
    if not 1 <= snapshots <= MAX_MOVIE_SNAPSHOTS:
        raise InputError(
            f"{Path(path).name} is a movie; ask for 1 to {MAX_MOVIE_SNAPSHOTS} snapshots, or draw a .png"
        )
