"""Results as NetCDF-4 files and xarray datasets.

Each field is indexed (time, y, x), as the field's tools expect.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FVSchemesError, InputError
from ..solver.grid import Grid
from ..support.files import PathLike, atomic_path

VERSION = 1
_VERSION_KEY = "fvschemes_format_version"
Fields = Mapping[str, np.ndarray]


def _time_name(fields: Any) -> str:
    """A tracer may be called "time", and none may be called "t"."""
    return "t" if "time" in fields else "time"


def _attributes(about: Mapping[str, Any]) -> dict[str, Any]:
    text = {
        key: value.encode(errors="replace").decode() for key, value in about.items() if isinstance(value, str)
    }
    return {_VERSION_KEY: VERSION, **about, **text}


def dataset(grid: Grid, times: Sequence[float], series: Fields, about: Mapping[str, Any]) -> Any:
    """:param series: each field, indexed ``[time, ix, iy]``"""
    import xarray

    time, axes = _time_name(series), "xy"[: grid.dimensions]
    coordinates = {time: (time, np.array(times, float), {"axis": "T"})}
    coordinates |= {name: (name, x, {"axis": name.upper()}) for name, x in zip(axes, grid.centres)}
    found = xarray.Dataset(
        {name: ((time, *axes), values) for name, values in series.items()}, coordinates, _attributes(about)
    )
    return found.transpose(time, *axes[::-1])


@contextmanager
def _quietly(path: PathLike) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # The library's name for a full disk.
        raise FVSchemesError(
            f"cannot write {path}: {error}; free some space or choose a writable place"
        ) from None


@contextmanager
def netcdf_writer(path: PathLike, grid: Grid) -> Iterator[Callable[[float, Fields, Mapping[str, Any]], None]]:
    """Gives a function that adds a time. The file takes the place of an earlier one only once it is whole."""
    import netCDF4

    axes = "xy"[: grid.dimensions]

    def add(t: float, fields: Fields, about: Mapping[str, Any]) -> None:
        time = _time_name(fields)
        with _quietly(path):
            if not file.variables:
                for name, x in {time: None, **dict(zip(axes, grid.centres))}.items():
                    file.createDimension(name, None if x is None else len(x))
                    file.createVariable(name, "f8", (name,)).axis = name[0].upper()
                    if x is not None:
                        file[name][:] = x
                for name in fields:
                    variable = file.createVariable(name, "f8", (time, *axes[::-1]), fill_value=False)
                    variable.set_var_chunk_cache(0)  # It would hold earlier times in memory.
            count = len(file[time])
            for name, values in fields.items():
                file[name][count] = values.T
            file[time][count] = t
            file.setncatts(_attributes(about))
            file.sync()

    with atomic_path(path) as partial:
        file = netCDF4.Dataset(partial, "w")
        try:
            yield add
        finally:
            with _quietly(path):
                file.close()


def read_netcdf(path: PathLike, wanted: Callable[[str], bool], max_bytes: int) -> dict[str, np.ndarray]:
    """The wanted variables at the last time, spread over all their axes; that ``t``, and a ``version``."""
    import netCDF4

    if not os.path.isfile(path):
        raise InputError(f"cannot read {path}: it is no file; check the path")
    try:
        with netCDF4.Dataset(Path(path).resolve()) as file:
            time = next((name for name in file.dimensions if name.lower() in ("time", "t")), None)
            chosen = {name: each for name, each in file.variables.items() if name != time and wanted(name)}
            sizes = {
                axis: len(file.dimensions[axis])
                for each in chosen.values()
                for axis in each.dimensions
                if axis != time
            }
            if 8 * len(chosen) * np.prod(list(sizes.values()), dtype=float) > max_bytes:
                raise InputError(f"{path} unpacks to over {max_bytes // 2**20:,} MiB; is it the right file?")
            found = {name: _spread(each, time, sizes) for name, each in chosen.items()}
            if clock := next((name for name in (time, "time", "t") if name in file.variables), None):
                found["t"] = np.ma.filled(np.ma.ravel(file[clock][...]).astype(float), np.nan)[-1]
            return found | {"version": np.array(getattr(file, _VERSION_KEY, VERSION))}
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, IndexError) as error:
        cause = getattr(error, "strerror", None) or str(error)[:200]
        raise InputError(
            f"cannot read {path} as NetCDF: {cause}; use a whole copy, with at least one time"
        ) from None


def _spread(variable: Any, time: str | None, sizes: Mapping[str, int]) -> np.ndarray:
    values = variable[tuple(-1 if axis == time else slice(None) for axis in variable.dimensions)]
    own = [axis for axis in variable.dimensions if axis != time]
    values = np.ma.filled(np.ma.asarray(values, float), np.nan).transpose(
        [own.index(axis) for axis in sizes if axis in own]
    )
    return np.broadcast_to(
        values.reshape([n if axis in own else 1 for axis, n in sizes.items()]), list(sizes.values())
    )
